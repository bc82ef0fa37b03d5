name: any
