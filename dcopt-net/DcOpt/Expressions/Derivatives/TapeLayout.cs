namespace DcOpt;

/// <summary>
/// The steps that compute a form, and the cells that they use. The inputs that it reaches have the first cells. It is
/// immutable, so all tapes of one form share it.
/// </summary>
internal sealed class TapeLayout
{
    // Atoms of up to this size share a step with their like, so that a loop over entries runs on whole arrays.
    private const int LargestMergedAtom = 32;

    // What a step costs beside its arithmetic, in multiply-adds.
    private const int StepOverhead = 40;

    private readonly ReachedAtoms reached;
    private readonly SquareSums sums;
    private readonly Dictionary<int, TapeStep> summingSteps = [];
    private readonly int[] firstCells;
    private readonly List<TapeStep> steps = [];
    private readonly List<(int Column, int Cell, int Length)> inputRuns = [];
    private readonly Dictionary<Op, Primitive> primitives = [];

    public TapeLayout(InputOrder inputs, AffineForm output)
    {
        Size = inputs.Size;
        reached = new(inputs.Graph, output);
        sums = new(reached, output);
        firstCells = new int[reached.Atoms.Count];
        PlaceInputs(inputs);
        InputCount = CellCount;
        foreach (ArraySegment<int> level in reached.ByLevel().Skip(1))
            AddLevel(level);
        Output = Wire(output);
        Work += 2L * Output.Count;
        Steps = [.. steps];
        InputRuns = [.. inputRuns];
    }

    /// <summary>The entries of x.</summary>
    public int Size { get; }

    /// <summary>The cells that hold entries of x.</summary>
    public int InputCount { get; }

    public int CellCount { get; private set; }

    /// <summary>The numbers that the steps keep between sweeps.</summary>
    public int KeptCount { get; private set; }

    /// <summary>Which entries of x go to which cells, in the order of x.</summary>
    public (int Column, int Cell, int Length)[] InputRuns { get; }

    public TapeStep[] Steps { get; }

    public Wiring Output { get; }

    /// <summary>The degree of the output as a polynomial in x; above 2 for anything else.</summary>
    public int Degree => reached.Degree;

    /// <summary>Multiply-adds in a forward and a reverse sweep.</summary>
    public long Work { get; private set; }

    public bool CallsBack => primitives.Values.Any(primitive => primitive.CallsBack);

    /// <summary>Whether second derivatives need no differences across kinks or of the caller's code.</summary>
    public bool HasCurvature => primitives.Values.All(primitive => primitive.HasCurvature);

    public void ListInputs(CallerInputs inputs)
    {
        foreach (Primitive primitive in primitives.Values)
            primitive.ListInputs(inputs);
    }

    /// <summary>The number a, if an argument is ax + b for the whole of x; otherwise 0.</summary>
    public double FactorOnX(Port argument) => argument switch
    {
        _ when argument.Size != Size || InputCount != Size => 0,
        { Wiring: null, First: 0 } => 1,
        { Wiring: { IsScaledRun: true } wiring } when wiring.Cell(0) == 0 => wiring.Weight(0),
        _ => 0,
    };

    /// <summary>The value of a slot. The hint is a reached atom to try first, and becomes the slot's.</summary>
    public double ValueOf(int slot, double[] values, ref int hint)
    {
        int cell = CellOf(slot, ref hint);
        if (sums.WidthOf(hint) == 0)
            return values[cell];
        TapeStep step = summingSteps[hint];
        return ((SquareSumPrimitive)step.Primitive).SquareAt(new(step, values), slot - reached.First(hint));
    }

    /// <summary>The first cell of a reached atom; −1 if only sums of its values have cells.</summary>
    public int FirstCellOf(Atom atom)
    {
        int found = reached.Find(atom.First, 0);
        return sums.WidthOf(found) == 0 ? firstCells[found] : -1;
    }

    private static bool MayMerge(Atom atom) =>
        atom.Size <= LargestMergedAtom && atom.Op is not (Op.Operator or Op.LogDet or Op.Solve or Op.Apply);

    private static int Counted(long count) => count < Array.MaxLength / 2
        ? (int)count
        : throw new InsufficientMemoryException("An expression must have fewer than 2^30 intermediate values.");

    private int CellOf(int slot, ref int hint)
    {
        hint = reached.Find(slot, hint);
        return firstCells[hint] + slot - reached.First(hint);
    }

    private void PlaceInputs(InputOrder inputs)
    {
        IEnumerable<int> found = Enumerable.Range(0, firstCells.Length).Where(k => reached.Atoms[k].Op is Op.Input);
        foreach (int k in found.OrderBy(k => inputs.FirstColumn(reached.Atoms[k])))
        {
            var (column, size) = (inputs.FirstColumn(reached.Atoms[k]), reached.Atoms[k].Size);
            firstCells[k] = Reserve(size);
            if (inputRuns is [.., var last] && last.Column + last.Length == column)
                inputRuns[^1] = last with { Length = last.Length + size };
            else
                inputRuns.Add((column, firstCells[k], size));
        }
    }

    private void AddLevel(ArraySegment<int> level)
    {
        if (level.Count == 1)
        {
            AddStep(level);
            return;
        }

        foreach (var like in level.GroupBy(k => (reached.Atoms[k].Op, Alone: MayMerge(reached.Atoms[k]) ? -1 : k)))
            AddStep([.. like]);
    }

    private void AddStep(ReadOnlySpan<int> members)
    {
        Workers.CheckpointAt(steps.Count);
        Atom atom = reached.Atoms[members[0]];
        if (sums.WidthOf(members[0]) > 0)
        {
            AddSums(members[0]);
            return;
        }

        if (!primitives.TryGetValue(atom.Op, out Primitive? primitive))
            primitives[atom.Op] = primitive = Primitive.Of(atom.Op);

        // A hold is only its wiring. Two arguments that are probed one at a time must not overlap.
        bool mayAlias = atom.Op is not (Op.Hold or Op.Angle or Op.Solve);
        Port a = Connect(Joined(members, 0), mayAlias);
        Port b = atom.Arguments.Length > 1 ? Connect(Joined(members, 1), mayAlias) : default;
        int first = atom.Op is Op.Hold ? a.First : CellCount, size = 0;
        bool isCurved = false;
        foreach (int k in members)
        {
            firstCells[k] = first + size;
            size += reached.Atoms[k].Size;
            isCurved |= reached.IsCurved(k);
        }

        Reserve(first + size - CellCount);
        Append(new(atom.Op, primitive) { A = a, B = b, Y = new(first, size), IsCurved = isCurved });
    }

    private void AddSums(int squares)
    {
        Atom atom = reached.Atoms[squares];
        int source = reached.Find(atom.Argument.Slot(0), 0), width = sums.WidthOf(squares);
        firstCells[squares] = Reserve(atom.Size / width);
        Append(summingSteps[squares] = new(atom.Op, new SquareSumPrimitive(atom.Argument, reached.First(source), width))
        {
            A = new(firstCells[source], reached.Atoms[source].Size),
            Y = new(firstCells[squares], atom.Size / width),
            IsCurved = reached.IsCurved(squares),
        });
    }

    private void Append(TapeStep step)
    {
        step.KeptFromEnd = KeptCount = Counted(KeptCount + step.Primitive.Room(step));
        Work += StepOverhead + step.Primitive.Work(step);
        steps.Add(step);
    }

    private AffineForm Joined(ReadOnlySpan<int> members, int argument)
    {
        if (members.Length == 1)
            return reached.Atoms[members[0]].Arguments[argument];
        var parts = new AffineForm[members.Length];
        for (int i = 0; i < parts.Length; i++)
            parts[i] = reached.Atoms[members[i]].Arguments[argument];
        return AffineForm.Concatenate(parts);
    }

    private Port Connect(AffineForm form, bool mayAlias)
    {
        Wiring wiring = Wire(form);
        if (mayAlias && wiring.IsPlain)
            return new(wiring.Cell(0), form.Size);
        Work += 2L * wiring.Count;
        return new(Reserve(form.Size), form.Size, wiring);
    }

    /// <summary>The form's own slots serve if all move by the same distance, as those of one atom do.</summary>
    private Wiring Wire(AffineForm written)
    {
        AffineForm form = sums.Reduce(written);
        int hint = 0, count = form.Count;
        int shift = count == 0 ? 0 : CellOf(form.Slot(0), ref hint) - form.Slot(0);
        int moved = 0;
        while (moved < count && CellOf(form.Slot(moved), ref hint) == form.Slot(moved) + shift)
            moved = form.Slots is null ? reached.Atoms[hint].End - form.FirstSlot : moved + 1;
        if (moved >= count)
            return new(form, form.Slots, form.Slots is null ? shift + form.FirstSlot : shift);
        int[] cells = new int[count];
        bool isRun = true;
        for (int place = 0; place < count; place++)
        {
            cells[place] = CellOf(form.Slot(place), ref hint);
            isRun &= cells[place] == cells[0] + place;
        }

        return isRun ? new(form, null, cells[0]) : new(form, cells, 0);
    }

    private int Reserve(int size)
    {
        CellCount = Counted((long)CellCount + size);
        return CellCount - size;
    }
}
