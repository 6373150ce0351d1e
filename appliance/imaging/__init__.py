"""The pixels of images: drawn by Standin, or read from the user's files.

Standin draws radiographs, ultrasound pictures and ECG sheets. This package delivers each as a
`Picture`; the DICOM objects that hold the pixels are built in `appliance.objects`.
"""
