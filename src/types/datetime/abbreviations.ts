/** Hours east of UTC, and the abbreviations that PostgreSQL reads so by default. */
type Row = readonly [hours: number, names: string];

const STANDARD: readonly Row[] = [
  [-11, 'nut'],
  [-10, 'ckt hst taht'],
  [-9.5, 'mart'],
  [-9, 'akst gamt'],
  [-8, 'pst'],
  [-7, 'mst'],
  [-6, 'cst galt'],
  [-5, 'act cot est pet'],
  [-4, 'amt ast bot gyt vet'],
  [-3.5, 'nft nst'],
  [-3, 'arst art bra brt fkst fkt gft pmst pyt uyt wgt'],
  [-2, 'fnt'],
  [-1, 'azot egt'],
  [0, 'gmt uct ut utc wet z zulu'],
  [1, 'cet met mez wat'],
  [2, 'eet ist sast'],
  [3, 'eat fet msk volt'],
  [3.5, 'irt'],
  [4, 'amst azst azt gest get mut ret sct'],
  [4.5, 'aft'],
  [5, 'mawt mvt pkt tft tjt tmt uzt yekt'],
  [5.5, 'lkt'],
  [5.75, 'npt'],
  [6, 'almt bdt btt iot kgt omsst omst xjt'],
  [6.5, 'mmt'],
  [7, 'cxt davt ict krast krat novst novt wast'],
  [8, 'awst bnt bort cct hkt irkst irkt myt pht sgt ulat'],
  [8.75, 'acwst'],
  [9, 'jayt jst kst pwt yakst yakt'],
  [9.5, 'acst cast'],
  [10, 'aest chut ddut ligt mpt pgt trut vlast vlat yapt'],
  [10.5, 'lhst'],
  [11, 'kost magst magt pont vut'],
  [12, 'anast anat fjt gilt mht nzst nzt petst pett tvt wakt wft'],
  [12.75, 'chast'],
  [13, 'tkt tot'],
  [14, 'lint'],
];

const DAYLIGHT: readonly Row[] = [
  [-8, 'akdt'],
  [-7, 'pdt'],
  [-6, 'mdt'],
  [-5, 'cdt easst east'],
  [-4, 'edt'],
  [-3, 'adt clst clt pyst'],
  [-2.5, 'ndt'],
  [-2, 'brst pmdt uyst wgst'],
  [-1, 'fnst'],
  [0, 'azost egst'],
  [1, 'bst wetdst'],
  [2, 'bdst cest cetdst mest mesz metdst'],
  [3, 'eest eetdst idt'],
  [4, 'msd'],
  [5, 'must'],
  [6, 'kgst pkst uzst yekst'],
  [7, 'almst'],
  [8, 'wadt'],
  [9, 'awsst ulast wdt'],
  [10, 'kdt'],
  [10.5, 'acdt acsst cadt sadt'],
  [11, 'aedt aesst lhdt'],
  [13, 'fjst nzdt'],
  [13.75, 'chadt'],
];

/** These follow a place's clocks, which have been changed, and not one offset. */
const PLACES = [
  'America/Argentina/Buenos_Aires art arst, America/Asuncion pyt, America/Caracas vet, America/Guyana gyt, America/Santiago clt',
  'Antarctica/Davis davt, Antarctica/Mawson mawt, Asia/Anadyr anat anast, Asia/Ashgabat tmt, Asia/Baku azt azst, Asia/Bishkek kgt',
  'Asia/Colombo lkt, Asia/Irkutsk irkt irkst, Asia/Kamchatka pett petst, Asia/Krasnoyarsk krat krast, Asia/Magadan magt magst',
  'Asia/Novosibirsk novt novst, Asia/Omsk omst omsst, Asia/Singapore sgt, Asia/Tbilisi get gest, Asia/Ulaanbaatar ulat',
  'Asia/Vladivostok vlat vlast, Asia/Yakutsk yakt yakst, Asia/Yekaterinburg yekt, Asia/Yerevan amst, Atlantic/Stanley fkt fkst',
  'Australia/Lord_Howe lhdt, Europe/Volgograd volt, Indian/Chagos iot, Pacific/Easter east easst, Pacific/Fakaofo tkt',
  'Pacific/Kiritimati lint, Pacific/Kosrae kost, Pacific/Niue nut, Pacific/Rarotonga ckt',
].flatMap((line) => line.split(', ').map((entry) => entry.split(' ')));

/** The tz database's zone that an abbreviation stands for, if it stands for one. */
export function abbreviationPlace(name: string): string | undefined {
  return PLACES.find((entry) => entry.includes(name.toLowerCase(), 1))?.[0];
}

function byName(rows: readonly Row[]): Map<string, number> {
  return new Map(rows.flatMap(([hours, names]) => names.split(' ').map((name) => [name, hours * 3600] as const)));
}

const OFFSETS = byName([...STANDARD, ...DAYLIGHT]);

/** Seconds east of UTC. */
export function abbreviationOffset(name: string): number | undefined {
  return OFFSETS.get(name.toLowerCase());
}

export function abbreviations(): { name: string; offset: number; isDaylight: boolean }[] {
  const daylight = byName(DAYLIGHT);
  return [...OFFSETS].map(([name, offset]) => ({ name: name.toUpperCase(), offset, isDaylight: daylight.has(name) }));
}
