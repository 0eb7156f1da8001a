import { PgError } from '../pg/error.js';
import { type Cluster, EMPTY_CLUSTER } from '../schema/cluster.js';
import type { ClusterLink, ClusterRequest } from '../schema/cluster-link.js';
import type { ClusterAnswer, FromTenant } from './messages.js';

/** The gateway sends the cluster whenever it changes, and always ahead of the answer to the request that changed it. */
export class GatewayCluster implements ClusterLink {
  readonly #send: (message: FromTenant) => void;
  readonly #awaited = new Map<number, (answer: ClusterAnswer) => void>();
  #lastCall = 0;
  #version = 0;
  latest: Cluster = EMPTY_CLUSTER;

  constructor(send: (message: FromTenant) => void) {
    this.#send = send;
  }

  async request(request: ClusterRequest): Promise<readonly string[]> {
    const call = ++this.#lastCall;
    this.#send({ kind: 'cluster request', call, request });
    const { error, names = [] } = await new Promise<ClusterAnswer>((resolve) => this.#awaited.set(call, resolve));
    if (error) throw new PgError(error.condition, error.message, error.fields);
    return names;
  }

  /** `version` is what the lake's catalog has. */
  async catchUp(version: number): Promise<void> {
    if (version !== this.#version) await this.request({ kind: 'refresh' });
  }

  receive(cluster: Cluster, version: number): void {
    [this.latest, this.#version] = [cluster, version];
  }

  receiveAnswer(call: number, answer: ClusterAnswer): void {
    this.#awaited.get(call)?.(answer);
    this.#awaited.delete(call);
  }
}
