<!-- @component One list in the sidebar. Having it open also keeps it synced, for use offline. -->
<script lang="ts">
  import { resolve } from '$app/paths'
  import { page } from '$app/state'
  import { untrack } from 'svelte'
  import { getMe } from '../me.js'
  import { isShared, titleOf, todosOf } from '../queries.js'
  import { openFirstList, openList } from '../rows.js'
  import { troubleOf } from '../share/troubles.js'
  import Icon from '../ui/Icon.svelte'

  let { url }: { url?: string } = $props()

  const CAUSES: Record<string, string> = {
    deleted: 'Deleted',
    discarded: 'Deleted',
    left: 'Left',
    removed: 'Removed',
  }

  const me = getMe()
  // svelte-ignore state_referenced_locally
  const list = url ? openList(url) : openFirstList()
  const title = titleOf(list, me)
  const { active } = todosOf(list)
  const isGone = $derived(list.status.state === 'denied' || list.status.state === 'deleted')
  const isCurrent = $derived(page.params.url === list.url || (!url && page.route.id === '/'))
  const liveTitle = $derived(list.status.ready ? title.text : undefined)
  const knowsTitles = $derived(me.knowsTitles)

  // This does not follow what is kept. Two devices that disagree would otherwise write in turns for ever.
  $effect(() => {
    if (url && liveTitle && knowsTitles) untrack(() => me.sawList(url, liveTitle))
  })
</script>

<a
  class="nav-item"
  href={url ? resolve('/doc/[url]', { url }) : resolve('/')}
  aria-current={isCurrent && 'page'}
>
  <Icon name={isGone ? 'lock' : isShared(list) ? 'people' : 'list'} />
  <span class="grow clip"><bdi>{liveTitle ?? (url && me.lastTitle(url)) ?? title.text}</bdi></span>
  {#if isGone}
    <small>{CAUSES[troubleOf(list, me)] ?? 'No access'}</small>
  {:else if active.count > 0}
    <small>{active.count.toLocaleString('en')}<span class="unseen">&nbsp;to do</span></small>
  {/if}
</a>
