import type { ExtensionOptions, LakeOptions } from './options.js';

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

export function lakeExtensions(lake: LakeOptions | undefined): string[] {
  if (!lake) return [];
  return [
    'ducklake',
    ...['postgres', 'sqlite'].filter((kind) => lake.metadataStore.startsWith(kind)).map((kind) => `${kind}_scanner`),
    ...(lake.objectStore.includes('://') || lake.s3.provider === 'credential_chain' ? ['httpfs'] : []),
    ...(lake.s3.provider === 'credential_chain' ? ['aws'] : []),
  ];
}

/** Those configured and those that the lake needs, each once. */
export function neededExtensions({ wanted }: ExtensionOptions, lake: LakeOptions | undefined): ExtensionSpec[] {
  const specs = [...lakeExtensions(lake), ...wanted].flatMap((text) => parseExtension(text) ?? []);
  return [...new Map(specs.map((spec) => [spec.name, spec])).values()];
}
