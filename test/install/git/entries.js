import { ROLES } from 'kith/auth'
import { KithError } from 'kith/core'
import { mountInspector } from 'kith/inspector'
import { startRelay } from 'kith/relay'
import * as solid from 'kith/solid'
import * as svelte from 'kith/svelte'
import { kithCollectionOptions } from 'kith/tanstack-db'

const relay = await startRelay({ port: 0 })
await relay.close()
console.log(
  ROLES.join(),
  [solid, svelte].map((binding) => binding.KithError === KithError).join(),
  typeof kithCollectionOptions,
  typeof mountInspector(),
)
