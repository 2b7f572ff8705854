import type { KeyPair } from '@kith/auth'
import type { OtherIdentity } from '../../api/people.js'
import type { Stamped } from '../../space/profiles.js'
import { jsonOf, type Records } from '../../storage/records.js'
import { folderOf, type Vault } from '../../storage/vault.js'
import { showProfile } from './profile.js'

/** The other identities in a storage namespace, the last used first. */
export async function othersOf(
  me: KeyPair,
  vault: Vault,
  records: Records,
): Promise<readonly OtherIdentity[]> {
  const others = (await vault.all()).filter(({ identity }) => identity.did !== me.did)
  const shown = others.map(async ({ identity }) => {
    const record = await records
      .at(folderOf(identity))
      .get('profile')
      .catch(() => null)
    return Object.freeze({
      did: identity.did,
      profile: showProfile((record && jsonOf<Stamped>(record)) ?? null),
    })
  })
  return Object.freeze(await Promise.all(shown))
}
