name: kernel_svm
