import { Feature } from '../base/feature.js'

export const FILES = new Feature('files and backups', () => import('./objects/files.js'))
export const FORKS = new Feature('forks', () => import('./objects/fork.js'))
export const CHECKPOINTS = new Feature('checkpoints', () => import('./checkpoints/work.js'))
export const STOCK = new Feature('Automerge servers and peers', () => import('../sync/stock/index.js'))

/** Fetches all that loads on first use. A page does so once it is idle, so that a first use works offline too. */
export const loadFeatures = (): Promise<unknown> =>
  Promise.all([FILES, FORKS, CHECKPOINTS, STOCK].map((feature) => feature.load()))
