// What @kith/inspector shows. It is not for apps, and may change in any release.
export type * from './facts.js'
export { checkInspectable, Inspection } from './inspection.js'
export type { SpaceWatch } from './space-watch.js'
