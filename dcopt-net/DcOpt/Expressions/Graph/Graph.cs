using System.Collections;

namespace DcOpt;

/// <summary>
/// A list of atoms, each of which fills a run of slots from affine forms of the slots before it. An expression is an
/// <see cref="AffineForm"/> over those slots. One thread builds a graph; after that, any number may read it.
/// </summary>
internal sealed class Graph
{
    // Longer rows are held in slots before they are added to, so that a loop of sums takes linear time.
    private const int LongestCopiedRow = 32;

    // An operation may multiply the entries of a form by this, or give each new row so many, before the form is held.
    private const int MaxGrowth = 4;

    private readonly List<Atom> atoms = [];
    private readonly List<int> firstSlots = [];
    private readonly Dictionary<int, Atom> byFingerprint = [];

    public IReadOnlyList<Atom> Atoms => atoms;

    public int SlotCount { get; private set; }

    /// <summary>New unknowns.</summary>
    public Atom Input(Shape shape) => Append(new Op.Input(shape), [], shape.Size);

    /// <summary>The values of an operation. One that was applied to the same arguments before is shared.</summary>
    public AffineForm Apply(Op op, params AffineForm[] arguments)
    {
        int size = op.SizeFor(arguments[0].Size);
        if (size == 0)
            return AffineForm.Constant(0, 0);
        int fingerprint = HashCode.Combine(op, arguments[0].Fingerprint(), arguments[^1].Fingerprint());
        if (byFingerprint.TryGetValue(fingerprint, out Atom? known) && Matches(known, op, arguments))
            return known.Output;
        Atom atom = Append(op, arguments, size);
        byFingerprint[fingerprint] = atom;
        return atom.Output;
    }

    /// <summary>left + factor·right.</summary>
    public AffineForm Add(AffineForm left, AffineForm right, double factor = 1) =>
        left.IsConstant || right.IsConstant ? left.Plus(right, factor) : Short(left).Plus(Short(right), factor);

    /// <summary>These rows of a form, which may repeat.</summary>
    public AffineForm Gather(AffineForm form, ReadOnlySpan<int> rows) =>
        (Swells(form, form.CountIn(rows), rows.Length) ? Hold(form) : form).Gather(rows);

    /// <summary>The product with a sparse matrix, which is given as a form whose slots are its columns.</summary>
    public AffineForm Combine(AffineForm matrix, AffineForm form)
    {
        long count = 0;
        for (int place = 0; place < matrix.Count; place++)
            count += form.Length(matrix.Slot(place));
        return matrix.Of(Swells(form, count, matrix.Count) ? Hold(form) : form);
    }

    /// <summary>The product entry by entry, which is linear if a factor is constant.</summary>
    public AffineForm Multiply(AffineForm left, AffineForm right) => (left, right) switch
    {
        ({ IsConstant: true, Offsets: null }, _) => right.Times(left.CommonOffset),
        (_, { IsConstant: true, Offsets: null }) => left.Times(right.CommonOffset),
        ({ IsConstant: true }, _) => right.Times(left.Offsets),
        (_, { IsConstant: true }) => left.Times(right.Offsets),
        _ => Apply(new Op.Product(), left, right),
    };

    /// <summary>max(form, 0).</summary>
    public AffineForm PositivePart(AffineForm form) =>
        Apply(new Op.Max(2), AffineForm.Interleave(form, AffineForm.Constant(0, form.Size)));

    /// <summary>The atom that fills a slot.</summary>
    public Atom AtomOf(int slot)
    {
        int place = firstSlots.BinarySearch(slot);
        return atoms[place >= 0 ? place : ~place - 1];
    }

    /// <summary>The atoms whose slots a form reads. One may come more than once.</summary>
    public IEnumerable<Atom> AtomsIn(AffineForm form)
    {
        for (int place = 0; place < form.Count;)
            yield return NextAtom(form, ref place);
    }

    /// <summary>The atom at a place of a form. The place moves on to the next entry of another atom.</summary>
    public Atom NextAtom(AffineForm form, ref int place)
    {
        Atom atom = AtomOf(form.Slot(place));
        if (atom.Owns(form.SlotRange.Least) && atom.Owns(form.SlotRange.Greatest))
            place = form.Count;
        else if (form.Slots is null)
            place = atom.End - form.FirstSlot;
        while (place < form.Count && atom.Owns(form.Slot(place)))
            place++;
        return atom;
    }

    /// <summary>Every atom that these forms depend on, inputs included, in the order of the graph.</summary>
    public List<Atom> Reachable(params IEnumerable<AffineForm> forms)
    {
        var seen = new BitArray(atoms.Count);
        List<int> found = [];
        var pending = new Stack<AffineForm>(forms);
        while (pending.TryPop(out AffineForm? form))
        {
            for (int place = 0; place < form.Count;)
            {
                Atom atom = NextAtom(form, ref place);
                if (seen[atom.Index])
                    continue;
                seen[atom.Index] = true;
                found.Add(atom.Index);
                foreach (AffineForm argument in atom.Arguments)
                    pending.Push(argument);
            }
        }

        found.Sort();
        return found.ConvertAll(index => atoms[index]);
    }

    private static bool Matches(Atom atom, Op op, AffineForm[] arguments) =>
        atom.Op == op && atom.Argument.IsSameAs(arguments[0]) && atom.Arguments[^1].IsSameAs(arguments[^1]);

    private static bool Swells(AffineForm form, long count, long uses) =>
        count > MaxGrowth * Math.Max(form.Count, uses);

    private AffineForm Short(AffineForm form) => form.Count > (long)LongestCopiedRow * form.Size ? Hold(form) : form;

    private AffineForm Hold(AffineForm form) => Apply(new Op.Hold(), form);

    private Atom Append(Op op, AffineForm[] arguments, int size)
    {
        Require.That((long)SlotCount + size < Array.MaxLength, "A model must have fewer than 2^31 values in all.");
        Workers.CheckpointAt(atoms.Count);
        var atom = new Atom(op, arguments, atoms.Count, SlotCount, size);
        atoms.Add(atom);
        firstSlots.Add(SlotCount);
        SlotCount += size;
        return atom;
    }
}
