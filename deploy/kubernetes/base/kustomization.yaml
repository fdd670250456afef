apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, disruption-budget.yaml]
labels:
  - pairs:
      app.kubernetes.io/instance: clicks
    includeSelectors: true
images:
  - name: hitters # set newName to where you pushed the image
    newTag: 0.3.0
configMapGenerator:
  - name: hitters
    files: [hitters.toml]
