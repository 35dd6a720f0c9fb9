package cluster

import (
	"context"
	"errors"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	kube "sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/colonnade-search/colonnade/api/v1alpha1"
	"github.com/colonnade-search/colonnade/controllers/internal/objects"
	"github.com/colonnade-search/colonnade/controllers/internal/secrets"
	"github.com/colonnade-search/colonnade/controllers/internal/verdict"
)

// annotationChanged holds when the operator last changed its TLS Secret.
const annotationChanged = "colonnade.dev/changed"

// secure makes or checks the Secrets that the spec calls for, and returns what status should say of them.
func (r *reconciler) secure(ctx context.Context, cluster *v1alpha1.IndexCluster) (access v1alpha1.Access, errs []error) {
	tls, tokens := objects.SecretNames(cluster)
	if tls != "" {
		access.ServerName, access.CABundle = objects.ServerName(cluster.Name, cluster.Namespace), cluster.Status.Access.CABundle
		provide := r.ownCertificate
		if cluster.Spec.Security.TLS.SecretName != "" {
			provide = r.usersCertificate
		}
		identity, err := provide(ctx, cluster)
		if errs = append(errs, err); err == nil {
			access.CABundle = identity.Bundle()
		}
	}
	if access.TokensSecret = tokens; tokens != "" {
		errs = append(errs, r.provideTokens(ctx, cluster))
	}
	return access, slices.DeleteFunc(errs, func(err error) bool { return err == nil })
}

// renew gives one of the operator's own Secrets the content that next makes of the stored one.
// The write fails if that was stale, so no key is replaced on the word of a cache.
func (r *reconciler) renew(ctx context.Context, cluster *v1alpha1.IndexCluster, suffix string, next func(stored, wanted *corev1.Secret) error) (*corev1.Secret, error) {
	stored, wanted := &corev1.Secret{}, objects.Secret(cluster, suffix)
	if err := r.keeper.Get(ctx, kube.ObjectKeyFromObject(wanted), stored); kube.IgnoreNotFound(err) != nil {
		return nil, err
	}
	wanted.ResourceVersion = stored.ResourceVersion
	if err := next(stored, wanted); err != nil {
		return nil, err
	}
	return wanted, r.keeper.Apply(ctx, cluster, wanted)
}

func (r *reconciler) ownCertificate(ctx context.Context, cluster *v1alpha1.IndexCluster) (secrets.Identity, error) {
	now, step := time.Now(), ""
	ca, err := r.renew(ctx, cluster, objects.SuffixCA, func(stored, wanted *corev1.Secret) (err error) {
		wanted.Data, err = secrets.CA(stored.Data, now)
		return err
	})
	if err != nil {
		return secrets.Identity{}, err
	}
	secret, err := r.renew(ctx, cluster, objects.SuffixTLS, func(stored, wanted *corev1.Secret) (err error) {
		certificate := secrets.Certificate{Data: stored.Data}
		if certificate.Changed, err = time.Parse(time.RFC3339, stored.Annotations[annotationChanged]); err != nil {
			certificate.Changed = now
		}
		certificate, step, err = certificate.Next(ca.Data, objects.CertificateNames(cluster), now)
		wanted.Data, wanted.Annotations = certificate.Data, map[string]string{annotationChanged: certificate.Changed.UTC().Format(time.RFC3339)}
		return err
	})
	if err != nil {
		return secrets.Identity{}, err
	}
	if step != "" {
		r.events.Eventf(cluster, secret, corev1.EventTypeNormal, "CertificateChanged", "Secure", "%s in Secret %s", step, secret.Name)
	}
	return secrets.ParseIdentity(secret.Data)
}

func (r *reconciler) usersCertificate(ctx context.Context, cluster *v1alpha1.IndexCluster) (identity secrets.Identity, err error) {
	err = r.check(ctx, cluster, "tls", cluster.Spec.Security.TLS.SecretName, func(data map[string][]byte) (err error) {
		if identity, err = secrets.ParseIdentity(data); err != nil {
			return err
		}
		return identity.Check(objects.ServerName(cluster.Name, cluster.Namespace), time.Now())
	})
	return identity, err
}

func (r *reconciler) provideTokens(ctx context.Context, cluster *v1alpha1.IndexCluster) error {
	security := cluster.Spec.Security
	if security.Tokens.SecretName == "" {
		_, err := r.renew(ctx, cluster, objects.SuffixTokens, func(stored, wanted *corev1.Secret) error {
			wanted.Data = secrets.Tokens(stored.Data)
			return nil
		})
		return err
	}
	return r.check(ctx, cluster, "tokens", security.Tokens.SecretName, func(data map[string][]byte) error {
		if !security.TLS.Disabled {
			return secrets.CheckTokens(data)
		}
		_, err := secrets.AdminToken(data)
		return err
	})
}

// secretKeys says what a user's Secret must hold, by the field that names it.
var secretKeys = map[string]string{"tls": "the keys tls.crt, tls.key and ca.crt", "tokens": "tokens under keys such as admin, write and read"}

// check judges a user's Secret.
func (r *reconciler) check(ctx context.Context, cluster *v1alpha1.IndexCluster, field, name string, judge func(map[string][]byte) error) error {
	secret, err := r.secrets.Get(ctx, cluster.Namespace, name)
	if apierrors.IsNotFound(err) {
		// Whatever makes it may have been applied along with the cluster.
		return verdict.Warning(secrets.ReasonMissing, "there is no Secret %s, which spec.security.%s.secretName names: create it in this namespace with %s, or correct the name", name, field, secretKeys[field])
	} else if err != nil {
		return err
	}
	if err := judge(secret.Data); err != nil {
		return verdict.Stalled(secrets.ReasonInvalid, "Secret %s, which spec.security.%s.secretName names, cannot be used: %v", name, field, err)
	}
	return nil
}

// dropSecrets deletes the operator's own Secrets once neither the spec nor a pod has a use for them.
func (r *reconciler) dropSecrets(ctx context.Context, cluster *v1alpha1.IndexCluster) error {
	var pods corev1.PodList
	if err := r.client.List(ctx, &pods, inCluster(cluster)...); err != nil {
		return err
	}
	used := map[string]bool{}
	use := func(tls, tokens string) { used[tls], used[tokens] = true, true }
	use(objects.SecretNames(cluster))
	for i := range pods.Items {
		use(objects.MountedSecrets(&pods.Items[i]))
	}
	used[cluster.Name+objects.SuffixCA] = cluster.Spec.Security.TLS == v1alpha1.TLS{}
	var errs []error
	for _, suffix := range []string{objects.SuffixCA, objects.SuffixTLS, objects.SuffixTokens} {
		if secret := objects.Secret(cluster, suffix); !used[secret.Name] {
			errs = append(errs, r.keeper.Withdraw(ctx, cluster, secret))
		}
	}
	return errors.Join(errs...)
}
