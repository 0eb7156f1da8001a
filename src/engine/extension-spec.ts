export interface ExtensionSpec {
  readonly name: string;
  /** `community`, `core`, or a quoted URL or folder. */
  readonly repository?: string;
}

/** Reads `name`, `name FROM community` or `name FROM 'repository'`. */
export function parseExtension(text: string): ExtensionSpec | undefined {
  const [, name, repository] = /^\s*(\w+)(?:\s+from\s+(\w+|'[^']+'))?\s*$/i.exec(text) ?? [];
  return name ? { name: name.toLowerCase(), repository } : undefined;
}
