interface Request {
  readonly tenant: object;
  readonly ticket: number;
  grant(): void;
}

/** The one turn at a file catalog, handed out in order of asking. The first request holds it. */
export class Turns {
  #queue: Request[] = [];

  ask(request: Request): void {
    if (this.#queue.push(request) === 1) request.grant();
  }

  /** Ends a tenant's request, or all of them. */
  withdraw(tenant: object, ticket?: number): void {
    const [holder] = this.#queue;
    this.#queue = this.#queue.filter(
      (request) => request.tenant !== tenant || (ticket ?? request.ticket) !== request.ticket,
    );
    if (this.#queue[0] !== holder) this.#queue[0]?.grant();
  }
}
