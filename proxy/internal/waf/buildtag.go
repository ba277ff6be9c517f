//go:build !no_fs_access

package waf

// Without its build tag no_fs_access, Coraza copies uploads to temporary files, which a pod's read-only
// root does not allow. This line stops such a build, so that the mistake does not first show in a pod.
var _ int = "build, test and vet the proxy with -tags=no_fs_access"
