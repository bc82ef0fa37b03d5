name: linear_svm
