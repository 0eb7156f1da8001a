export interface DatabaseRequest {
  readonly action: 'create' | 'drop';
  readonly name: string;
  /** A drop ends the database's sessions. */
  readonly force?: boolean;
}

/** The databases that the user has made. Each runs in a process of its own, so the gateway keeps them. */
export interface Databases {
  readonly names: readonly string[];
  change(request: DatabaseRequest): Promise<void>;
}
