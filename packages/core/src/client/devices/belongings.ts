import { fromHex, toHex } from '@kith/log'
import type { Stamped } from '../../space/profiles.js'
import type { KeptPasskey } from '../identity/index-state.js'
import type { Session } from '../identity/session.js'
import type { Runtime } from '../runtime.js'

/** What a new device is given of an identity. The rest it finds by `discover`. */
export interface Belongings {
  secret: string
  profile: Stamped | null
  passkeys: [string, KeptPasskey][]
}

export const belongingsOf = ({ identity, index }: Session): Belongings => ({
  secret: toHex(identity.secret),
  profile: index.profile,
  passkeys: index.passkeys,
})

/** Goes on as that identity. The earlier one keeps its data. */
export async function takeOver(runtime: Runtime, { secret, profile, passkeys }: Belongings): Promise<void> {
  await runtime.become(fromHex(secret))
  const session = runtime.current
  if (!session || toHex(session.identity.secret) !== secret) return
  if (profile) session.index.keep('profile', profile)
  for (const [id, passkey] of passkeys) session.index.keep('passkey', id, passkey)
  await session.index.flush()
  session.changed.emit()
}
