# A sweep on Kubernetes, through the KubeRay operator. See docs/cluster.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: hpsots-paper
spec:
  # The job's disk is gone when it ends, so results go to a bucket. A retry resumes from there.
  entrypoint: python -m hpsots.run study=paper output=s3://your-bucket/paper
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    # KubeRay 1.5.1 or later makes the token, gives it to every container, and sends it when it asks how the job is.
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          securityContext: &non-root
            runAsNonRoot: true
            runAsUser: 1000
          containers:
            - name: head
              image: &image your-registry/hpsots:0.2.0
              envFrom: # only the driver writes results
                - secretRef: {name: hpsots-s3}
              resources:
                requests: {cpu: "1", memory: 4Gi}
                limits: {cpu: "2", memory: 4Gi}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 0
        maxReplicas: 50
        rayStartParams: {}
        template:
          spec:
            securityContext: *non-root
            containers:
              - name: worker
                image: *image
                resources:
                  requests: {cpu: "4", memory: 6Gi}
                  limits: {cpu: "4", memory: 6Gi}
  submitterPodTemplate:
    spec:
      restartPolicy: Never
      securityContext: *non-root
      containers:
        - name: submitter
          image: *image
