import { KithError, secretToPhrase } from '@kith/auth'
import type { AccessToken, DocumentInfo, Identity, WorkspaceInfo } from '../../api/client.js'
import type { InviteInfo } from '../../api/sharing.js'
import type { Unsubscribe } from '../../api/values.js'
import { subscribeTo } from '../../base/signal.js'
import type { Runtime } from '../runtime.js'
import { acceptInvite, inspectInvite } from './invites.js'

const NONE: readonly never[] = Object.freeze([])

/** A client's identity as apps see it. Under server rendering it has no DID. */
export class LiveIdentity implements Identity {
  readonly #runtime: Runtime

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  get id(): string {
    return this.did
  }

  get did(): string {
    return this.#runtime.session?.identity.did ?? ''
  }

  get documents(): readonly DocumentInfo[] {
    return this.#runtime.session?.index.lists.documents ?? NONE
  }

  get workspaces(): readonly WorkspaceInfo[] {
    return this.#runtime.session?.index.lists.workspaces ?? NONE
  }

  get accessTokens(): readonly AccessToken[] {
    return this.#runtime.session?.index.lists.accessTokens ?? NONE
  }

  get persisted(): boolean | null {
    return this.#runtime.site.persisted
  }

  importAccess(tokenOrLink: string): InviteInfo {
    const offer = inspectInvite(this.#runtime, tokenOrLink)
    // A failure to store it shows in the space's status.
    acceptInvite(this.#runtime, tokenOrLink).catch(() => {})
    return offer
  }

  recoveryPhrase(): string {
    const { session } = this.#runtime
    if (!session)
      throw new KithError('not-initialized', 'This client has no identity: it is closed, or on a server.')
    return secretToPhrase(session.identity.secret)
  }

  restore(phrase: string): Promise<void> {
    return this.#runtime.restore(phrase)
  }

  subscribe(listener: (identity: Identity) => void): Unsubscribe {
    const look = (): unknown[] => [
      this.did,
      this.documents,
      this.workspaces,
      this.accessTokens,
      this.persisted,
    ]
    return subscribeTo(
      (check) => this.#runtime.identityChanged.on(check),
      look,
      () => listener(this),
    )
  }
}
