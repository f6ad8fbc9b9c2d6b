# The one place that names the image. The scheduler, the workers and the job need the same release.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [cluster.yaml, cronjob.yaml]
images:
  - name: seisdask
    newName: seisdask # where you pushed it, such as registry.example.com/seisdask
    newTag: "1.2.0"
