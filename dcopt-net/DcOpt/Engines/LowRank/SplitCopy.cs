namespace DcOpt;

/// <summary>
/// The copy u of ax − b that one coupling of <see cref="MatrixSplitting"/> acts on. With y its multipliers and t the
/// step, the iterate of the splitting is z = u + ta²y. Passes go block by block, so each array is fetched once.
/// </summary>
internal sealed class SplitCopy
{
    // The entries of a block. A few arrays of this length fit the first-level cache.
    private const int Block = 512;

    private readonly double[]? shift;
    private readonly double[] scratch = new double[Block];
    private readonly double scale;
    private readonly double[] copy;

    public SplitCopy(Coupling coupling)
    {
        Coupling = coupling;
        Prox = new(coupling.Outer, coupling.Term.Shape);
        scale = Structure.ScaleOf(coupling.Map);
        copy = new double[coupling.Size];
        if (!coupling.Map.IsIdentity)
            coupling.Map.Apply(copy, shift = new double[coupling.Size]);
    }

    public Coupling Coupling { get; }

    public RelaxedProx Prox { get; set; }

    /// <summary>|a|.</summary>
    public double Scale => Math.Abs(scale);

    /// <summary>z = ax − b + ta²y.</summary>
    public void Place(ReadOnlySpan<double> x, double step, ReadOnlySpan<double> y, Span<double> z)
    {
        Vec.Scale(scale, x, z);
        if (shift is not null)
            Vec.AddScaled(1, shift, z);
        if (!y.IsEmpty)
            Vec.AddScaled(step * scale * scale, y, z);
    }

    /// <summary>The root mean square of the x that the coupling favours, near this z. It overwrites next.</summary>
    public double SizeOfX(ReadOnlySpan<double> z, Span<double> next)
    {
        next.Clear();
        if (Coupling.IsSet)
            Prox.Apply(z, 1, isRelaxed: false, next);
        double distance = shift is null ? Vec.Norm(next) : Math.Sqrt(Vec.SquaredDistance(next, shift));
        return distance / Scale / Math.Sqrt(next.Length);
    }

    /// <summary>
    /// Splits z into u and y. Returns the squares of how far u and ta²y have moved, in the units of x.
    /// </summary>
    public (double Primal, double Dual) Split(
        ReadOnlySpan<double> z, double step, bool isRelaxed, Span<double> y, Span<double> next)
    {
        double ownStep = step * scale * scale, primal = 0, dual = 0;
        Prox.Apply(z, ownStep, isRelaxed, next);
        for (int at = 0; at < z.Length; at += Block)
        {
            int length = Math.Min(Block, z.Length - at);
            Span<double> u = next.Slice(at, length), multipliers = scratch.AsSpan(0, length);
            Vec.ScaledGap(z.Slice(at, length), u, 1 / ownStep, multipliers);
            primal += Vec.SquaredDistance(u, copy.AsSpan(at, length));
            dual += Vec.SquaredDistance(multipliers, y.Slice(at, length));
            multipliers.CopyTo(y[at..]);
            u.CopyTo(copy.AsSpan(at));
        }

        return (primal / (scale * scale), dual * (step * scale) * (step * scale));
    }

    /// <summary>Adds, or else writes, a share of the x for which ax − b = u − ta²y.</summary>
    public void Reflect(double step, ReadOnlySpan<double> y, double share, bool adds, Span<double> x)
    {
        for (int at = 0; at < x.Length; at += Block)
        {
            int length = Math.Min(Block, x.Length - at);
            Span<double> image = scratch.AsSpan(0, length);
            Vec.Step(copy.AsSpan(at, length), -step * scale * scale, y.Slice(at, length), image);
            if (shift is not null)
                Vec.AddScaled(-1, shift.AsSpan(at, length), image);
            if (adds)
                Vec.AddScaled(share / scale, image, x.Slice(at, length));
            else
                Vec.Scale(share / scale, image, x.Slice(at, length));
        }
    }

    /// <summary>
    /// Writes z for this step, and its move ax − b − u. Returns the largest entry and the squared norm of the move, in
    /// the units of x.
    /// </summary>
    public (double Largest, double Squares) Compare(
        ReadOnlySpan<double> x, double step, ReadOnlySpan<double> y, Span<double> z, Span<double> move)
    {
        double largest = 0, squares = 0;
        for (int at = 0; at < x.Length; at += Block)
        {
            int length = Math.Min(Block, x.Length - at);
            Span<double> u = copy.AsSpan(at, length), gap = move.Slice(at, length);
            Vec.Scale(scale, x.Slice(at, length), gap);
            if (shift is not null)
                Vec.AddScaled(1, shift.AsSpan(at, length), gap);
            squares += Vec.ScaledGap(gap, u, 1, gap);
            largest = Math.Max(largest, Vec.MaxAbs(gap));
            Vec.Step(u, step * scale * scale, y.Slice(at, length), z.Slice(at, length));
        }

        return (largest / Scale, squares / (scale * scale));
    }
}
