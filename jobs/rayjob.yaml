# One sweep on a cluster that KubeRay (1.6 or later) makes for it. See docs/deploy.md.
# Change the entrypoint and both images, and create the secret fleetsweep-s3.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: fleetsweep
spec:
  entrypoint: >-
    python -m fleetsweep agency=demo sweep=cost
    output=s3://fleetsweep/study tracking.uri=http://mlflow:5000
  backoffLimit: 2  # Each new try resumes from the checkpoints.
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 600
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token  # KubeRay makes the token, and gives it to the nodes and the submitter.
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # No task runs beside the credentials.
        dashboard-host: 0.0.0.0
        disable-usage-stats: "true"
      template:
        spec:
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, runAsUser: 1000}
          containers:
            - name: ray-head
              image: registry.example.org/fleetsweep:latest
              envFrom:
                - secretRef: {name: fleetsweep-s3}
              securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
              resources:
                requests: {cpu: "2", memory: 8Gi}
                limits: {cpu: "2", memory: 8Gi}
    workerGroupSpecs:
      - groupName: solvers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            automountServiceAccountToken: false
            securityContext: {runAsNonRoot: true, runAsUser: 1000}
            containers:
              - name: ray-worker
                image: registry.example.org/fleetsweep:latest
                securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
                resources:
                  requests: {cpu: "4", memory: 8Gi}
                  limits: {cpu: "4", memory: 8Gi}
