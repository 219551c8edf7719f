using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// Evaluates a form of a graph and its derivatives, by forward and reverse sweeps over whole arrays (Griewank and
/// Walther 2008). At a kink they are those of the active piece. A tape serves one thread, and remembers its last point
/// and its last seeds.
/// </summary>
internal sealed class Tape
{
    // A sweep looks for Ctrl-C after about so many values.
    private const int CellsPerCheckpoint = 1 << 18;

    private readonly TapeStep[] steps;
    private readonly Primitive[] primitives;
    private readonly double[] values;
    private double[] adjoints = [], tangents = [], sums = [], lastSeeds = [], spelledOut = [];
    private bool hasValues, hasSlopes, hasAdjoints, hasCurvatures;
    private int sinceCheckpoint;

    public Tape(InputOrder inputs, AffineForm output)
        : this(new TapeLayout(inputs, output))
    {
    }

    public Tape(TapeLayout layout)
    {
        Layout = layout;
        steps = layout.Steps;
        MemoryBudget.Require(2L * layout.CellCount + layout.KeptCount);
        values = new double[layout.CellCount + layout.KeptCount];
        primitives = Array.ConvertAll(steps, step => step.Primitive.Bind());
    }

    public TapeLayout Layout { get; }

    /// <summary>Goes to a point, and writes the rows of the output there.</summary>
    public void Forward(ReadOnlySpan<double> x, Span<double> values)
    {
        MoveTo(x);
        Layout.Output.Gather(this.values, values, addsOffsets: true);
    }

    /// <summary>Makes x the last point.</summary>
    [MethodImpl(Kernels.Optimised)]
    public void MoveTo(ReadOnlySpan<double> x)
    {
        if (IsAt(x))
            return;
        hasValues = hasSlopes = hasAdjoints = false;
        Load(x, values);
        for (int k = 0; k < steps.Length; k++)
        {
            TapeStep step = Visit(k);
            step.GatherArguments(values, addsOffsets: true);
            primitives[k].Evaluate(new(step, values));
        }

        hasValues = true;
    }

    /// <summary>Goes to x, unless the slopes at the last point are the same since the output is affine.</summary>
    public void ReadySlopes(ReadOnlySpan<double> x)
    {
        if (!hasValues || Layout.Degree > 1)
            MoveTo(x);
    }

    /// <summary>gradient = Jᵀ seeds, at the last point.</summary>
    public void Reverse(ReadOnlySpan<double> seeds, Span<double> gradient)
    {
        Seed(seeds);
        Unload(adjoints, gradient);
    }

    /// <summary>result = J direction, at the last point.</summary>
    public void Tangent(ReadOnlySpan<double> direction, Span<double> result)
    {
        Push(direction);
        Layout.Output.Gather(tangents, result, addsOffsets: false);
    }

    /// <summary>result = Σ seedsᵢ∇²outputᵢ · direction at the last point, by a forward over a reverse sweep.</summary>
    /// <param name="seeds">One for each row.</param>
    /// <param name="direction">A change of x.</param>
    /// <param name="result">The product.</param>
    /// <param name="chosen">If given, only the curvature of the steps that it marks counts.</param>
    [MethodImpl(Kernels.Optimised)]
    public void HessianProduct(
        ReadOnlySpan<double> seeds, ReadOnlySpan<double> direction, Span<double> result, bool[]? chosen = null)
    {
        Weigh(seeds);
        Push(direction);
        sums.AsSpan().Clear();
        for (int k = steps.Length - 1; k >= 0; k--)
        {
            TapeStep step = Visit(k);
            primitives[k].Pull(new(step, values), new(step, sums));
            if (chosen?[k] ?? step.IsCurved)
                primitives[k].Curve(new(step, values), new(step, adjoints), new(step, tangents), new(step, sums));
            step.ScatterArguments(sums);
        }

        Unload(sums, result);
        ChainRule.DropNonFinite(result);
    }

    /// <summary>The values of a reached atom at the last point. They may last only until the next call.</summary>
    public ReadOnlySpan<double> ValuesOf(Atom atom)
    {
        if (Layout.FirstCellOf(atom) is >= 0 and int first)
            return values.AsSpan(first, atom.Size);
        Vec.Grow(ref spelledOut, atom.Size);
        Evaluate(atom.Output, spelledOut);
        return spelledOut.AsSpan(0, atom.Size);
    }

    /// <summary>The rows at the last point of any form over reached atoms.</summary>
    public void Evaluate(AffineForm form, Span<double> result)
    {
        for (int row = 0, place = 0, hint = 0; row < form.Size; row++)
        {
            double sum = form.Offset(row);
            for (int end = form.Start(row + 1); place < end; place++)
                sum += form.Weight(place) * Layout.ValueOf(form.Slot(place), values, ref hint);
            result[row] = sum;
        }
    }

    /// <summary>Writes the first derivatives of one step at the last point.</summary>
    public void WriteSlopes(int step, Span<double> slopes)
    {
        Differentiate();
        Vec.Grow(ref sums, Layout.CellCount);
        primitives[step].WriteSlopes(new(Visit(step), values), new(steps[step], sums), slopes);
    }

    /// <summary>Writes the second derivatives of one step, as the last <see cref="Weigh"/> weighted them.</summary>
    public void WriteCurvatures(int step, Span<double> curvatures)
    {
        TapeStep at = Visit(step);
        primitives[step].WriteCurvatures(
            new(at, values), new(at, adjoints), new(at, tangents), new(at, sums), curvatures);
    }

    /// <summary>Readies the second derivatives of the rows, weighted by the seeds, at the last point.</summary>
    public void Weigh(ReadOnlySpan<double> seeds)
    {
        Seed(seeds);
        if (hasCurvatures)
            return;
        Vec.Grow(ref tangents, Layout.CellCount);
        Vec.Grow(ref sums, Layout.CellCount);
        for (int k = 0; k < steps.Length; k++)
        {
            if (steps[k].IsCurved)
                primitives[k].Weigh(new(Visit(k), values), new(steps[k], adjoints));
        }

        hasCurvatures = true;
    }

    [MethodImpl(Kernels.Optimised)]
    private void Seed(ReadOnlySpan<double> seeds)
    {
        seeds = seeds[..Layout.Output.Size];
        if (hasAdjoints && Vec.Identical(seeds, lastSeeds))
            return;
        hasAdjoints = hasCurvatures = false;
        Vec.Grow(ref adjoints, Layout.CellCount);
        Vec.Grow(ref lastSeeds, seeds.Length);
        seeds.CopyTo(lastSeeds);
        adjoints.AsSpan().Clear();
        Layout.Output.Scatter(seeds, adjoints);
        for (int k = steps.Length - 1; k >= 0; k--)
        {
            TapeStep step = Visit(k);
            if (!hasSlopes)
                primitives[k].Differentiate(new(step, values));
            primitives[k].Pull(new(step, values), new(step, adjoints));
            step.ScatterArguments(adjoints);
        }

        hasSlopes = hasAdjoints = true;
    }

    private void Differentiate()
    {
        for (int k = 0; !hasSlopes && k < steps.Length; k++)
            primitives[k].Differentiate(new(Visit(k), values));
        hasSlopes = true;
    }

    [MethodImpl(Kernels.Optimised)]
    private void Push(ReadOnlySpan<double> direction)
    {
        Differentiate();
        Vec.Grow(ref tangents, Layout.CellCount);
        Load(direction, tangents);
        for (int k = 0; k < steps.Length; k++)
        {
            TapeStep step = Visit(k);
            step.GatherArguments(tangents, addsOffsets: false);
            primitives[k].Push(new(step, values), new(step, tangents));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TapeStep Visit(int k)
    {
        TapeStep step = steps[k];
        sinceCheckpoint += step.A.Size;
        if (sinceCheckpoint > CellsPerCheckpoint)
        {
            sinceCheckpoint = 0;
            Workers.Checkpoint();
        }

        return step;
    }

    private bool IsAt(ReadOnlySpan<double> x)
    {
        foreach (var (column, cell, length) in Layout.InputRuns)
        {
            if (!Vec.Identical(x.Slice(column, length), values.AsSpan(cell, length)))
                return false;
        }

        return hasValues;
    }

    private void Load(ReadOnlySpan<double> x, double[] cells)
    {
        foreach (var (column, cell, length) in Layout.InputRuns)
            x.Slice(column, length).CopyTo(cells.AsSpan(cell));
    }

    private void Unload(double[] cells, Span<double> result)
    {
        if (Layout.InputCount < Layout.Size)
            result[..Layout.Size].Clear();
        foreach (var (column, cell, length) in Layout.InputRuns)
            cells.AsSpan(cell, length).CopyTo(result[column..]);
    }
}
