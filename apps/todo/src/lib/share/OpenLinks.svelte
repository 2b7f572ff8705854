<script lang="ts">
  import type { Invite } from '@kith/svelte'
  import type { List } from '../rows.js'
  import Icon from '../ui/Icon.svelte'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'
  import { counted, moment, ROLE_WORDS } from '../words.js'

  let { list }: { list: List } = $props()

  const task = new Task()

  const termsOf = ({ uses, maxUses, acceptBy, expiresAt }: Invite): string =>
    [
      maxUses === 1 ? 'Single use' : uses > 0 ? `Used ${counted(uses, 'time')}` : 'Not used yet',
      acceptBy ? `expires ${moment(acceptBy)}` : 'does not expire',
      ...(expiresAt ? [`access ends ${moment(expiresAt)}`] : []),
    ].join(' · ')
</script>

<section class="part">
  <h3>Open links</h3>
  <ul class="entries open-links">
    {#each list.invites as invite (invite.id)}
      <li>
        <span class="badge small"><Icon name="link" /></span>
        <span class="grow">{ROLE_WORDS[invite.role].name} link<small>{termsOf(invite)}</small></span>
        <button class="button" onclick={() => task.run(() => list.closeInvite(invite.id))}>Close link</button>
      </li>
    {/each}
  </ul>
  <Problem text={task.error} />
</section>
