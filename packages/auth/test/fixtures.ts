import { base64urlnopad } from '@scure/base'
import {
  issueGrant,
  keyPair,
  KithError,
  rootGrant,
  type Grant,
  type Invite,
  type KeyPair,
} from '../src/index.js'

export const key = (seed: number): KeyPair => keyPair(new Uint8Array(32).fill(seed))
export const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text)

export const NOW = 1_800_000_000_000
export const space = key(1)
export const owner = key(2)
export const guest = key(3)
export const other = key(4)
export const root = rootGrant(space, owner.did, 'doc')

export const invite: Invite = {
  key: key(5),
  grant: issueGrant(owner, root, {
    audience: key(5).did,
    role: 'writer',
    expiresAt: NOW + 2500,
    invite: { acceptBy: NOW + 1000, maxUses: 2 },
    nonce: 'golden',
  }),
}

/** The KithError that `call` throws. Anything else fails the test. */
export function failure(call: () => unknown): KithError {
  try {
    call()
  } catch (error) {
    if (error instanceof KithError) return error
    throw error
  }
  throw new Error('Expected a KithError, but nothing was thrown.')
}

export type Payload = Record<string, unknown>

export const payloadOf = (token: string): Payload =>
  JSON.parse(new TextDecoder().decode(base64urlnopad.decode(token.split('.')[1])))

/** Signs any payload, as a modified client could. */
export function signed(
  signer: KeyPair,
  payload: Payload | string,
  header = root.token.split('.')[0],
): string {
  const json = typeof payload === 'string' ? payload : JSON.stringify(payload)
  const text = `${header}.${base64urlnopad.encode(utf8(json))}`
  return `${text}.${base64urlnopad.encode(signer.sign(utf8(text)))}`
}

/** A reader's grant below `parent`, written from the documented format, with any fields replaced and no rule checked. */
export function forge(issuer: KeyPair, parent: Pick<Grant, 'token'>, changes: Payload = {}): string {
  return signed(issuer, {
    aud: other.did,
    att: [{ with: root.url, can: 'doc/read' }],
    exp: 253402300799,
    fct: [{ kith: 1, kind: 'doc' }],
    iss: issuer.did,
    nnc: 'n',
    prf: [parent.token],
    ...changes,
  })
}

/** A chain of this many links, in which the owner makes themselves an admin again and again. */
export function chain(links: number, nonce?: string): Grant {
  let grant = root
  while (grant.depth + 1 < links)
    grant = issueGrant(owner, grant, { audience: owner.did, role: 'admin', nonce })
  return grant
}
