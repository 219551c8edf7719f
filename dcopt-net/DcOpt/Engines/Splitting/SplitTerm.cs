using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// One term P(Ax − b) of <see cref="Admm"/>, with the copy z of its rows and their multipliers y. One pass takes each
/// tile of rows through the map, the prox and the update of y while it is in the first-level cache.
/// </summary>
internal sealed unsafe class SplitTerm
{
    private readonly ProxPart outer;
    private readonly Memory<double> multipliers;
    private readonly bool isTiled;
    private readonly (double Gap, double Value)[] totals = new (double, double)[Workers.MaxParts];

    private readonly MoveSketch ofCopy = new(), ofMultipliers = new();

    // Without tiles, the whole point at which the prox is taken.
    private readonly double[] point;

    public SplitTerm(RowMap map, ProxPart outer, Memory<double> multipliers, bool isSubtracted = false)
    {
        Map = map;
        this.outer = outer;
        this.multipliers = multipliers;
        IsSubtracted = isSubtracted;
        isTiled = outer.SplitsInto(Stencil.Tile);
        Copy = new double[map.Rows];
        Pull = new double[map.Rows];
        point = new double[isTiled ? 0 : map.Rows];
    }

    public RowMap Map { get; }

    /// <summary>
    /// Whether the term is subtracted. Then y is its slope, and takes proximal steps toward ∂P(Ax − b).
    /// </summary>
    public bool IsSubtracted { get; }

    /// <summary>Its penalty parameter over the common one.</summary>
    public double Weight { get; set; }

    /// <summary>The root mean square of the norms of the rows of A.</summary>
    public double RowNorm { get; set; }

    /// <summary>z.</summary>
    public double[] Copy { get; }

    /// <summary>y.</summary>
    public Span<double> Multipliers => multipliers.Span;

    /// <summary>Minus the gradient of its part of the augmented Lagrangian in Ax. The step in x uses it up.</summary>
    public double[] Pull { get; }

    public double Concavity => outer.WeakConvexity();

    /// <summary>
    /// The squares of how far z and y have moved since the last call, in the units common to all terms.
    /// </summary>
    public (double Primal, double Dual) SquaredMoves() =>
        (Weight * ofCopy.SquaredMove(Copy), ofMultipliers.SquaredMove(Multipliers) / Weight);

    /// <summary>Updates z and y under one penalty parameter, and prepares the pull for the next.</summary>
    /// <returns>The largest |Ax − b − z|, and P(Ax − b).</returns>
    public (double Gap, double Value) Update(ReadOnlySpan<double> x, double alpha, double penalty, double nextPenalty)
    {
        var step = new Step(IsSubtracted ? 1 : alpha, Weight * penalty, Weight * nextPenalty, IsSubtracted);
        if (Map.Stencil is null || !isTiled)
            Map.Apply(x, Pull);
        int parts = Stencil.PartsFor(Map.Rows);
        fixed (double* at = x, z = Copy, y = Multipliers, pull = Pull)
        {
            if (!isTiled)
                return UpdateWhole(step, z, y, pull);
            Workers.Run(new Pass { Term = this, Step = step, X = at, Z = z, Y = y, Pull = pull }, parts);
        }

        (double Gap, double Value) total = default;
        foreach (var (gap, value) in totals.AsSpan(0, parts))
            total = (Math.Max(total.Gap, gap), total.Value + value);
        return total;
    }

    private (double Gap, double Value) UpdateWhole(in Step step, double* z, double* y, double* rows)
    {
        double value = outer.Value(Pull);
        fixed (double* v = point)
        {
            step.BeforeProx(rows, z, y, v, Map.Rows);
            outer.Prox(point, 1 / step.Penalty, Copy);
            return (step.AfterProx(rows, v, z, y, rows, Map.Rows), value);
        }
    }

    /// <summary>The arithmetic on each side of the prox, for rows c = Ax − b.</summary>
    private readonly record struct Step(double Relaxation, double Penalty, double NextPenalty, bool IsSubtracted)
    {
        /// <summary>v = z + α(c − z) + y/ρ.</summary>
        [MethodImpl(Kernels.Optimised)]
        public void BeforeProx(double* c, double* z, double* y, double* v, nint count)
        {
            double alpha = Relaxation, rest = 1 - Relaxation, step = 1 / Penalty;
            nint k = 0;
            for (; k + Vector<double>.Count <= count; k += Vector<double>.Count)
                (alpha * Vector.Load(c + k) + rest * Vector.Load(z + k) + step * Vector.Load(y + k)).Store(v + k);
            for (; k < count; k++)
                v[k] = alpha * c[k] + rest * z[k] + step * y[k];
        }

        /// <summary>y = ρ(v − z), and the pull. Returns the largest |c − z|.</summary>
        [MethodImpl(Kernels.Optimised)]
        public double AfterProx(double* c, double* v, double* z, double* y, double* pull, nint count)
        {
            double rho = Penalty, stiffness = IsSubtracted ? 0 : NextPenalty, sign = IsSubtracted ? 1 : -1;
            Vector<double> gaps = default;
            nint k = 0;
            for (; k + Vector<double>.Count <= count; k += Vector<double>.Count)
            {
                Vector<double> copy = Vector.Load(z + k), gap = copy - Vector.Load(c + k);
                Vector<double> multiplier = rho * (Vector.Load(v + k) - copy);
                multiplier.Store(y + k);
                (stiffness * gap + sign * multiplier).Store(pull + k);
                gaps = Vector.MaxNative(gaps, Vector.Abs(gap));
            }

            double largest = 0;
            for (int lane = 0; lane < Vector<double>.Count; lane++)
                largest = Math.Max(largest, gaps[lane]);
            for (; k < count; k++)
            {
                double gap = z[k] - c[k];
                y[k] = rho * (v[k] - z[k]);
                pull[k] = stiffness * gap + sign * y[k];
                largest = Math.Max(largest, Math.Abs(gap));
            }

            return largest;
        }
    }

    private struct Pass : IJob
    {
        public SplitTerm Term;
        public Step Step;
        public double* X, Z, Y, Pull;

        [SkipLocalsInit]
        public readonly void Run(int part, int parts)
        {
            double* product = stackalloc double[Stencil.Tile], v = stackalloc double[Stencil.Tile];
            int rows = Term.Map.Rows, tiles = Stencil.TilesOf(rows);
            double gap = 0, value = 0;
            for (int tile = tiles * part / parts; tile < tiles * (part + 1) / parts; tile++)
            {
                int first = tile * Stencil.Tile, count = Math.Min(Stencil.Tile, rows - first);
                double* c = Term.Map.Stencil is null ? Pull + first : product;
                if (c == product)
                    Term.Map.ApplyToTile(tile, X, c, count);
                value += Term.outer.ValueOfSlice(first, new(c, count));
                Step.BeforeProx(c, Z + first, Y + first, v, count);
                Term.outer.ProxOfSlice(first, new(v, count), 1 / Step.Penalty, new(Z + first, count));
                gap = Math.Max(gap, Step.AfterProx(c, v, Z + first, Y + first, Pull + first, count));
            }

            Term.totals[part] = (gap, value);
        }
    }
}
