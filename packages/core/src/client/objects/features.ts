import { Feature } from '../../base/feature.js'

export const FILES = new Feature('files and backups', () => import('./files.js'))
export const FORKS = new Feature('forks', () => import('./fork.js'))
