import type { Library } from '../translate/library.js';
import type { CatalogSources } from './sources.js';

export function catalogLibrary(_sources: CatalogSources): Library {
  return {};
}
