/** The tree of a PL/pgSQL body. Expressions and SQL statements in it stay text. */

export type Name = readonly string[];

export type TypeSpec =
  | { readonly kind: 'named'; readonly text: string }
  /** `%TYPE` of a variable or a column, and `%ROWTYPE` of a table. */
  | { readonly kind: 'like' | 'row'; readonly name: Name };

export interface CursorDefinition {
  readonly parameters: readonly { readonly name: string; readonly type: TypeSpec }[];
  readonly scroll: string;
  readonly query: string;
}

export type Declaration = { readonly name: string } & (
  | {
      readonly kind: 'variable';
      readonly type: TypeSpec;
      readonly initial?: string;
      readonly isConstant: boolean;
      readonly notNull: boolean;
    }
  | { readonly kind: 'alias'; readonly of: Name }
  | ({ readonly kind: 'cursor' } & CursorDefinition)
);

/** A query as it is written, or an expression that gives its text. */
export type Source = { readonly sql: string } | { readonly text: string; readonly using: readonly string[] };

export interface Into {
  readonly targets: readonly Name[];
  readonly strict: boolean;
}

export interface CursorCall {
  readonly cursor: Name;
  readonly args: readonly { readonly name?: string; readonly value: string }[];
}

export interface Branch {
  readonly test: string;
  readonly body: readonly Step[];
}

export interface Handler {
  /** Names of conditions, or SQLSTATEs. */
  readonly conditions: readonly string[];
  readonly body: readonly Step[];
}

export interface Labelled {
  readonly label?: string;
  readonly body: readonly Step[];
}

export type Iteration =
  | { readonly over: 'condition'; readonly test?: string }
  | {
      readonly over: 'integers';
      readonly counter: string;
      readonly bounds: readonly [first: string, last: string, step: string];
      readonly reverse: boolean;
    }
  | { readonly over: 'rows'; readonly targets: readonly Name[]; readonly source: Source }
  | ({ readonly over: 'cursor'; readonly record: string } & CursorCall)
  | { readonly over: 'array'; readonly targets: readonly Name[]; readonly slice: number; readonly array: string };

export type Step =
  | ({
      readonly kind: 'block';
      readonly declarations: readonly Declaration[];
      readonly handlers: readonly Handler[];
    } & Labelled)
  | ({ readonly kind: 'loop'; readonly iteration: Iteration } & Labelled)
  | { readonly kind: 'assign'; readonly target: Name; readonly subscript?: string; readonly value: string }
  | { readonly kind: 'if'; readonly branches: readonly Branch[]; readonly otherwise: readonly Step[] }
  /** With a `subject`, each test compares the variable `CASE_SUBJECT`. */
  | {
      readonly kind: 'case';
      readonly subject?: string;
      readonly branches: readonly Branch[];
      readonly otherwise?: readonly Step[];
    }
  | { readonly kind: 'exit' | 'continue'; readonly label?: string; readonly test?: string }
  | { readonly kind: 'return' | 'return next'; readonly value?: string }
  | { readonly kind: 'return query'; readonly source: Source }
  | { readonly kind: 'perform'; readonly sql: string }
  | { readonly kind: 'sql'; readonly source: Source; readonly into?: Into }
  | { readonly kind: 'assert'; readonly test: string; readonly message?: string }
  | {
      readonly kind: 'raise';
      readonly level: string;
      readonly condition?: string;
      readonly format?: string;
      readonly args: readonly string[];
      readonly options: readonly (readonly [name: string, value: string])[];
    }
  | {
      readonly kind: 'diagnostics';
      readonly stacked: boolean;
      readonly items: readonly (readonly [target: Name, item: string])[];
    }
  | ({ readonly kind: 'open'; readonly scroll: string; readonly source?: Source } & CursorCall)
  /** Without `targets` it is a MOVE. */
  | {
      readonly kind: 'fetch';
      readonly cursor: Name;
      readonly direction: string;
      readonly count?: string;
      readonly targets?: readonly Name[];
    }
  | { readonly kind: 'close'; readonly cursor: Name }
  | { readonly kind: 'commit' | 'rollback'; readonly chain: boolean };

export type StepOf<Kind extends Step['kind']> = Step & { readonly kind: Kind };

/** Who wins where a name is both a variable and a column. */
export type NameConflict = 'error' | 'use_variable' | 'use_column';

export interface Program {
  readonly block: StepOf<'block'>;
  readonly conflict: NameConflict;
  /** All its steps, at any depth. */
  readonly steps: readonly Step[];
  /** Its keywords and names. */
  readonly words: ReadonlySet<string>;
}

export const CASE_SUBJECT = 'duckgres_case_subject';
