// What @kith/svelte and @kith/solid are made from. It is not for apps, and may change in any release.
export type * from './api.js'
export { bind, checkClient } from './bind.js'
export { attempt, type Framework, type Hydration, type MaybeGetter } from './framework.js'
