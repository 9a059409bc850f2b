import { gitIsAtLeast } from '../../support/git.js';

const words = (text) => text.trim().split(/\s+/);

/** What the installed Git has and answers as Git 2.55 does. */
export const since = (minor, items) => (gitIsAtLeast(2, minor) ? items : []);

const DATE_STYLES = words('default default-local local iso iso8601-local rfc rfc2822 short raw raw-local unix');

/** Atoms that every supported Git sorts in the same way. */
export const SORTABLE_ATOMS = [
  ...words(`
    refname refname:lstrip=2 refname:strip=1 refname:lstrip=-1 refname:lstrip=-9 refname:lstrip=9 refname:lstrip=0
    refname:rstrip=1 refname:rstrip=-2 refname:rstrip=9 refname:rstrip=-9 refname:rstrip=0 *refname
    symref symref:short symref:lstrip=2 HEAD flag objectname objectname:short objectname:short=1 objectname:short=99
    objecttype objectsize objectsize:disk deltabase tree tree:short parent parent:short=9 numparent object type tag
    author authorname authoremail authoremail:trim authordate committer committername committeremail committerdate
    tagger taggername taggeremail taggerdate creator creatordate
    subject subject:sanitize contents contents:subject contents:body contents:signature body
    contents:lines=0 contents:lines=1 contents:lines=3
    upstream upstream:short upstream:lstrip=-1 upstream:rstrip=1 upstream:track upstream:track,nobracket
    upstream:nobracket,track upstream:trackshort upstream:remotename upstream:remoteref
    push push:short push:track push:trackshort push:remotename
    *objectname *objecttype *objectsize *subject *authorname *committerdate *tree *numparent color:red
  `),
  ...since(
    55,
    words(`
    refname:short contents:size raw:size creatordate:iso creatordate:rfc authordate:format:%H push:remoteref
    ahead-behind:main ahead-behind:c7 is-base:c20 describe describe:tags describe:tags=yes,abbrev=12,match=l*,match=v1*
    describe:abbrev=0,exclude=v1* *describe signature:grade signature:trustlevel *signature:grade
  `),
  ),
];

export const ATOMS = [
  ...SORTABLE_ATOMS,
  ...DATE_STYLES.map((style) => `creatordate:${style}`),
  'creatordate:format:%a %A %b %B %c %C %d %D %e %F %g %G %h %H %I %j %k %l %m %M%n%p %P %r %R %S%t%T %u %U %V %w %W',
  'authordate:format:%x %X %y %Y %z %Z %s %% %-d %_m %^b %#p %10Y %010d %Ey %Od %Q',
  'authordate:format-local:%H:%M %z %Z',
  ...words('raw:size contents:size refname: *symref *upstream *HEAD'),
  ...since(
    55,
    words(`
    creatordate:iso-strict creatordate:iso-strict-local *ahead-behind:main
    trailers trailers:only trailers:unfold trailers:only=no trailers:only,unfold=true trailers:keyonly trailers:valueonly
    trailers:keyonly,valueonly trailers:key=fixes trailers:key=Fixes:,key=key,only=false trailers:separator=%x2C
    trailers:separator=%n%%,valueonly,unfold trailers:key_value_separator== trailers:separator= trailers:only,
    contents:trailers contents:trailers:only,unfold
  `),
  ),
];

/** Apart, because in Git one of these also changes the atoms that stand beside it. */
export const MAILMAP_ATOMS = since(
  43,
  words('authorname:mailmap committeremail:mailmap taggeremail:mailmap,trim *authorname:mailmap'),
);
