name: device
