import { PgError } from '../../pg/error.js';
import type { Login } from '../login.js';
import { customSetting, DEFINITIONS, type Definition } from './definitions.js';
import { EFFECTIVE_KEYS, type EffectiveSettings, effectiveSettings } from './effective.js';
import { startupSettings } from './startup.js';

/** Never changed in place, so that a transaction or a savepoint can go back to one. Keys are in lower case. */
export interface SettingValues {
  readonly session: ReadonlyMap<string, string>;
  /** These end with the transaction. */
  readonly local: ReadonlyMap<string, string>;
}

interface Derived {
  values: SettingValues;
  readonly sources: string;
  readonly effective: EffectiveSettings;
}

const NONE: ReadonlyMap<string, string> = new Map();
const REPORTED = [...DEFINITIONS].filter(([, { reported }]) => reported);
const CUSTOM_NAME = /^[\p{L}_][\p{L}\d_$]*(\.[\p{L}_][\p{L}\d_$]*)+$/u;
const MAX_CUSTOM_SETTINGS = 10_000;

const WHY_FIXED = {
  internal: 'cannot be changed',
  postmaster: 'cannot be changed without restarting the server',
  sighup: 'cannot be changed now',
};

export function unrecognizedSetting(name: string): PgError {
  return new PgError('undefined_object', `unrecognized configuration parameter "${name}"`);
}

function without(values: ReadonlyMap<string, string>, drop: (key: string) => boolean): ReadonlyMap<string, string> {
  return new Map([...values].filter(([key]) => !drop(key)));
}

/** One session's settings, which follow its transactions. */
export class Settings {
  readonly #user: string;
  readonly #readOnlyUser: boolean;
  /** What RESET goes back to, where that is not the definition's initial value. */
  readonly #startup = new Map<string, string>();
  readonly #custom = new Map<string, Definition>();
  readonly #reported = new Map<string, string>();
  #lastReported: SettingValues | undefined;
  #derived: Derived | undefined;
  /** By definer, so that the plans of each outlast a call. */
  readonly #derivedFor = new Map<string | undefined, Derived | undefined>();
  #committed: SettingValues = { session: NONE, local: NONE };
  #definer: string | undefined;
  values = this.#committed;
  /** Whether the transaction has run a query, after which its mode is fixed. */
  modeIsFixed = false;
  /** Throws if the session's role may not give the setting that value. */
  checkChange: ((key: string, value: string) => void) | undefined;

  constructor(login: Login, readOnlyUser: boolean) {
    this.#user = login.user;
    this.#readOnlyUser = readOnlyUser;
    this.#startup.set('session_authorization', login.user);
    if (readOnlyUser) this.#startup.set('default_transaction_read_only', 'on').set('is_superuser', 'off');
    const { superusers } = login.accounts;
    const isOrdinary =
      login.accounts.login !== undefined || (superusers.length > 0 && !superusers.includes(login.user));
    if (isOrdinary) this.#startup.set('is_superuser', 'off');
    for (const [name, text] of startupSettings(login.parameters)) {
      if (isOrdinary && name.toLowerCase() === 'session_replication_role')
        throw new PgError('insufficient_privilege', `permission denied to set parameter "${name}"`);
      this.#startup.set(name.toLowerCase(), this.#checked(this.#settable(name), text));
    }
  }

  /** Takes those of ALTER ROLE … SET, each `name=value`, where the client asked for nothing else. */
  adoptRole(isSuperuser: boolean, defaults: readonly string[]): void {
    if (isSuperuser) this.#startup.set('is_superuser', 'on');
    for (const [name = '', text = ''] of defaults.map((entry) => entry.split(/=(.*)/s)))
      if (!this.#startup.has(name.toLowerCase()))
        this.#startup.set(name.toLowerCase(), this.#checked(this.#settable(name), text));
    this.#derived = undefined;
  }

  /** While a SECURITY DEFINER routine runs, its owner, who takes the place of `role`. */
  get definer(): string | undefined {
    return this.#definer;
  }

  set definer(role: string | undefined) {
    if (role === this.#definer) return;
    this.#derivedFor.set(this.#definer, this.#derived);
    this.#derived = this.#derivedFor.get(role);
    this.#definer = role;
  }

  get effective(): EffectiveSettings {
    if (this.#derived?.values === this.values) return this.#derived.effective;
    const sources = EFFECTIVE_KEYS.map((key) => this.value(key)).join('\0');
    if (this.#derived?.sources === sources) this.#derived.values = this.values;
    else
      this.#derived = {
        values: this.values,
        sources,
        effective: effectiveSettings((key) => (key === 'role' && this.#definer) || this.value(key), this.#user),
      };
    return this.#derived.effective;
  }

  find(name: string): Definition | undefined {
    const key = name.toLowerCase();
    return DEFINITIONS.get(key) ?? this.#custom.get(key);
  }

  /** `key` is a setting's name in lower case. A number comes in the setting's own unit. */
  value(key: string): string {
    return this.values.local.get(key) ?? this.values.session.get(key) ?? this.resetValue(key);
  }

  resetValue(key: string): string {
    const definition = DEFINITIONS.get(key);
    if (definition?.startsAs === undefined) return this.#startup.get(key) ?? definition?.initial ?? '';
    return this.#committed.session.get(definition.startsAs) ?? this.resetValue(definition.startsAs);
  }

  show(name: string): string | undefined {
    const definition = this.find(name);
    if (!definition) return undefined;
    const value = this.value(name.toLowerCase());
    return definition.kind.show?.(value) ?? value;
  }

  refuseIfReadOnly(command: string): void {
    if (this.value('transaction_read_only') === 'off') return;
    throw new PgError('read_only_sql_transaction', `cannot execute ${command} in a read-only transaction`);
  }

  /** Resets the setting when there is no `text`. */
  set(name: string, text: string | undefined, local: boolean): void {
    const definition = this.#settable(name);
    const key = name.toLowerCase();
    const value = text === undefined ? this.resetValue(key) : this.#checked(definition, text);
    if (key === 'role' && this.#definer !== undefined)
      throw new PgError('insufficient_privilege', 'cannot set parameter "role" within security-definer function');
    if (text !== undefined) this.checkChange?.(key, value);
    if (definition.startsAs) this.#checkModeChange(key, value);
    const { session, local: locals } = this.values;
    this.values =
      local || definition.startsAs
        ? { session, local: new Map(locals).set(key, value) }
        : { session: new Map(session).set(key, value), local: without(locals, (other) => other === key) };
  }

  /** Unlike other settings, READ ONLY ends when the savepoint under which it was set is released. */
  restoreReadOnly({ local: before }: SettingValues): void {
    const key = 'transaction_read_only';
    const [{ session, local }, value] = [this.values, before.get(key)];
    if (local.get(key) === value) return;
    this.values = {
      session,
      local: value === undefined ? without(local, (other) => other === key) : new Map(local).set(key, value),
    };
  }

  resetAll(): void {
    const resets = (key: string): boolean => !DEFINITIONS.get(key)?.hidden && !DEFINITIONS.get(key)?.startsAs;
    this.values = { session: without(this.values.session, resets), local: without(this.values.local, resets) };
  }

  endTransaction(committed: boolean): void {
    const { session, local } = this.values;
    if (committed) this.#committed = local.size === 0 ? this.values : { session, local: NONE };
    this.values = this.#committed;
    this.modeIsFixed = false;
  }

  /** The reported settings whose values the client has yet to be told. */
  takeReports(): (readonly [name: string, value: string])[] {
    if (this.#lastReported === this.values) return [];
    this.#lastReported = this.values;
    const changed = REPORTED.filter(([key]) => this.#reported.get(key) !== this.value(key));
    for (const [key] of changed) this.#reported.set(key, this.value(key));
    return changed.map(([key, { name }]) => [name, this.value(key)]);
  }

  #settable(name: string): Definition {
    const definition = this.find(name) ?? this.#addCustom(name);
    if (definition.context === 'user') return definition;
    throw new PgError('cant_change_runtime_param', `parameter "${definition.name}" ${WHY_FIXED[definition.context]}`);
  }

  #addCustom(name: string): Definition {
    if (!name.includes('.')) throw unrecognizedSetting(name);
    if (!CUSTOM_NAME.test(name)) {
      throw new PgError('invalid_name', `invalid configuration parameter name "${name}"`, {
        detail: 'Custom parameter names must be two or more simple identifiers separated by dots.',
      });
    }
    if (this.#custom.size >= MAX_CUSTOM_SETTINGS) {
      throw new PgError('program_limit_exceeded', `a session can have at most ${MAX_CUSTOM_SETTINGS} custom settings`);
    }
    const definition = customSetting(name);
    this.#custom.set(name.toLowerCase(), definition);
    return definition;
  }

  #checked({ name, kind }: Definition, text: string): string {
    const value = kind.parse(text, name, this.value(name.toLowerCase()));
    if (name === 'session_authorization' && value !== this.#user)
      throw new PgError('invalid_parameter_value', `role "${value}" does not exist, or is not the session's user`, {
        hint: 'Use SET ROLE.',
      });
    if (this.#readOnlyUser && name.endsWith('transaction_read_only')) return 'on';
    return value;
  }

  #checkModeChange(key: string, value: string): void {
    if (!this.modeIsFixed || (value === this.value(key) && key !== 'transaction_deferrable')) return;
    if (key === 'transaction_read_only' && value === 'on') return;
    const messages: Readonly<Record<string, string>> = {
      transaction_isolation: 'SET TRANSACTION ISOLATION LEVEL must be called',
      transaction_read_only: 'transaction read-write mode must be set',
      transaction_deferrable: 'SET TRANSACTION [NOT] DEFERRABLE must be called',
    };
    throw new PgError('active_sql_transaction', `${messages[key]} before any query`);
  }
}
