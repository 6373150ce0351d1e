"""How a device behaves towards a peer when it stores instances and asks for their commitment."""
