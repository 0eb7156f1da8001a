interface Request {
  readonly tenant: object;
  readonly requestId: number;
  grant(): void;
}

/**
 * The write lock on a lake's SQLite catalog, which allows one writer at a time among all tenants.
 * It is granted in order of request: the head of the queue holds it.
 */
export class CatalogLock {
  #queue: Request[] = [];

  request(request: Request): void {
    if (this.#queue.push(request) === 1) request.grant();
  }

  /** Ends one request of a tenant, granted or waiting. Without `requestId`, ends all of that tenant's. */
  release(tenant: object, requestId?: number): void {
    const [holder] = this.#queue;
    this.#queue = this.#queue.filter(
      (request) => request.tenant !== tenant || (requestId ?? request.requestId) !== request.requestId,
    );
    if (this.#queue[0] !== holder) this.#queue[0]?.grant();
  }
}
