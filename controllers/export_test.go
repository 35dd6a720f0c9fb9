package controllers

// Kubeconfig leads the example to the tests' API server.
func Kubeconfig() string { return kubeconfig }
