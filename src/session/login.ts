/** A client that the gateway has let in. It is plain data, since it crosses from the gateway to a tenant. */
export interface Login {
  readonly user: string;
  readonly database: string;
  /** The rest of the start-up packet, `options` included. */
  readonly parameters: Readonly<Record<string, string>>;
  /** As configured now, which a tenant that started before a reload would not know. */
  readonly readOnly: boolean;
  readonly backendPid: number;
  readonly secretKey: number;
  readonly clientAddress: string;
  readonly clientPort: number;
  readonly serverAddress: string;
  readonly serverPort: number;
}
