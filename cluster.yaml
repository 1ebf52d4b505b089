# A config for Ray's cluster launcher, on AWS. docs/clusters.md says how to use it.
# Run `ray up cluster.yaml` from the project's folder, which it copies to every node.
cluster_name: cateam
auth_mode: token
max_workers: 8
upscaling_speed: 2.0
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-west-1
  cache_stopped_nodes: false
  # Nodes get no public address, so reach them from inside the VPC, or through a VPN.
  use_internal_ips: true

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # its cores are for the driver and the blackboard
    node_config: &node
      InstanceType: m7i.xlarge
      # Put in your region's image of Ubuntu 24.04. Ray's default is Ubuntu 18.04, and for 15 regions only. This prints it:
      #   aws ssm get-parameter --region REGION --query Parameter.Value --output text \
      #     --name /aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      ImageId: PUT-IN-THE-UBUNTU-24.04-IMAGE-OF-YOUR-REGION
      # Put in your own. The group must admit its own members, and SSH from your address alone.
      # Without one, the launcher makes a group that admits SSH from everywhere.
      SecurityGroupIds: [sg-00000000000000000]
      SubnetIds: [subnet-00000000000000000]
      MetadataOptions: {HttpTokens: required}
  worker:
    min_workers: 0
    max_workers: 8
    resources: {}
    node_config:
      <<: *node
      InstanceType: m7a.2xlarge
      InstanceMarketOptions: {MarketType: spot}  # a lost node costs only its work in progress

file_mounts:
  ~/cateam: .
rsync_exclude: [.git, .venv, runs]
rsync_filter: [.gitignore]

# The image has Python 3.12, but no pip. The last command spares the first run on each node its compiling.
setup_commands:
  - >-
    test -x ~/cateam-env/bin/pip || (cloud-init status --wait; sudo apt-get update -qq
    && sudo apt-get -o DPkg::Lock::Timeout=300 install -qq python3-venv && python3 -m venv ~/cateam-env)
  - ~/cateam-env/bin/pip install --quiet "$HOME/cateam[cluster]" boto3
  - grep -q cateam-env ~/.bashrc || echo 'export PATH="$HOME/cateam-env/bin:$PATH"' >> ~/.bashrc
  - ~/cateam-env/bin/python -m cat.team.precompile
head_setup_commands: []
worker_setup_commands: []

# Idle task processes hold warm LPs, so Ray is to keep them for ten minutes instead of one second.
# The dashboard and the Jobs API listen on loopback: `ray dashboard cluster.yaml` forwards them over SSH.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_AUTH_MODE=token RAY_idle_worker_killing_time_threshold_ms=600000
    ray start --head --port=6379 --object-manager-port=8076 --dashboard-host=127.0.0.1
    --autoscaling-config=~/ray_bootstrap_config.yaml --disable-usage-stats
worker_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_AUTH_MODE=token RAY_idle_worker_killing_time_threshold_ms=600000
    ray start --address=$RAY_HEAD_IP:6379 --object-manager-port=8076 --disable-usage-stats
