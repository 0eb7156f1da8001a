/**
 * Where the lakes of CREATE DATABASE are. Their files are never under another lake's, whose clean-up would take them for
 * orphans. Places are named by the database's random id, so that no name that a user chose gets into a path or into SQL.
 */

import path from 'node:path';
import { PgError } from '../../pg/error.js';
import type { LakeOptions } from '../options.js';

export const catalogFileOf = ({ metadataStore }: LakeOptions): string | undefined =>
  /^sqlite:(.*)/s.exec(metadataStore)?.[1];

/** Beside the main lake's files, unless the operator says where. Nothing is beside a whole bucket. */
function databaseStoreOf({ databaseStore, objectStore }: LakeOptions): string | undefined {
  const isRoot = /^(\w+:\/\/[^/]*)?\/$/.test(objectStore);
  return databaseStore ?? (isRoot ? undefined : `${objectStore.slice(0, -1)}-databases/`);
}

export function createdLake(main: LakeOptions, id: string): LakeOptions {
  const [store, catalog] = [databaseStoreOf(main), catalogFileOf(main)];
  if (!/^[\da-f]{32}$/.test(id)) throw new PgError('data_corrupted', `"${id}" is not the id of a database`);
  if (store === undefined)
    throw new PgError('object_not_in_prerequisite_state', 'there is no place for the files of another database', {
      detail: 'The lake fills a whole bucket, and would take them for its own.',
      hint: 'Set ducklake.database_store.',
    });
  const place = catalog
    ? { metadataStore: `sqlite:${path.join(`${catalog}-databases`, id, 'lake.sqlite')}` }
    : { catalogSchema: `duckgres_${id}` };
  return { ...main, ...place, objectStore: `${store}${id}/`, main };
}

/** The files and folders of all the server's lakes, and what it keeps beside them. */
export function lakePlaces(lake: LakeOptions): string[] {
  const { main = lake } = lake;
  const catalog = catalogFileOf(main);
  const beside = '-wal -shm -journal -logins -logins-new -cluster -cluster-new -databases .sequences'.split(' ');
  const catalogFiles = catalog ? [catalog, ...beside.map((suffix) => catalog + suffix)] : [];
  return [main.objectStore, databaseStoreOf(main) ?? [], catalogFiles].flat();
}
