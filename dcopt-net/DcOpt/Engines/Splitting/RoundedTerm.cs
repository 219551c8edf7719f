using static DcOpt.SplittingSettings;

namespace DcOpt;

/// <summary>
/// A norm, or a box, on the rows c = Ax − b, with its kinks rounded over a small width. The slope of that is far from
/// linear in c, so Newton's method is applied to max(width, |c|)·y = λc, with y as an unknown of its own. A step then
/// takes y to slope + B·Δc, and this class gives the slope and B.
/// </summary>
internal sealed class RoundedTerm
{
    private readonly Map map;
    private readonly ProxPart outer;
    private readonly Memory<double> multipliers;
    private readonly int block;

    // B = RᵀR, with one upper triangle R for each block.
    private readonly double[] roots;
    private readonly BlockRows weighted;
    private readonly double[] rows;

    public RoundedTerm(Map map, ProxPart outer, Memory<double> multipliers, BlockRows weighted)
    {
        this.map = map;
        this.outer = outer;
        this.multipliers = multipliers;
        this.weighted = weighted;
        block = outer.NormBlock;
        rows = new double[multipliers.Length];
        roots = new double[rows.Length * block];
    }

    /// <summary>RA, after <see cref="Linearise"/>.</summary>
    public LinearOperator Root => weighted.Matrix;

    /// <summary>The typical norm of a row of A.</summary>
    public double RowNorm => weighted.RowNorm;

    private Span<double> Y => multipliers.Span;

    /// <summary>Overwrites y with the slopes, and finds B.</summary>
    /// <param name="x">The point.</param>
    /// <param name="stiffness">The curvature within the width, as a curvature in x.</param>
    public void Linearise(ReadOnlySpan<double> x, double stiffness)
    {
        map.Apply(x, rows);
        double rowStiffness = stiffness / (RowNorm * RowNorm);
        for (int b = 0; b * block < rows.Length; b++)
        {
            if (outer.Core is null)
                roots[b] = Math.Sqrt(LineariseEntry(b, rowStiffness));
            else
                LineariseBlock(b, rowStiffness);
        }

        weighted.MultiplyBlocks(roots);
    }

    /// <summary>result = Aᵀy.</summary>
    public void Adjoint(ReadOnlySpan<double> x, Span<double> result) => map.Adjoint(x, Y, result);

    /// <summary>y += B·Δc, for a step of x.</summary>
    public void FollowStep(ReadOnlySpan<double> x, ReadOnlySpan<double> step)
    {
        map.MultiplyByJacobian(x, step, rows);
        Span<double> y = Y;
        for (int first = 0; first < rows.Length; first += block)
        {
            for (int i = 0; i < block; i++)
            {
                ReadOnlySpan<double> row = roots.AsSpan((first + i) * block, block);
                double image = 0;
                for (int j = i; j < block; j++)
                    image += row[j] * rows[first + j];
                for (int j = i; j < block; j++)
                    y[first + j] += row[j] * image;
            }
        }
    }

    /// <summary>Off a kink, B is the secant to the kink at which the last y would be a slope.</summary>
    private double LineariseEntry(int k, double stiffness)
    {
        double z = outer.ProxAt(k, rows[k], 1 / stiffness), last = Y[k];
        if (!outer.IsFree(k, z))
        {
            Y[k] = stiffness * (rows[k] - z);
            return stiffness;
        }

        Y[k] = outer.Slopes(k, z).Right;
        var (lower, upper) = outer.Piece(k, z, 1);
        double kink = last > Y[k] ? upper : lower;
        if (!double.IsFinite(kink))
            return 0;
        var (left, right) = outer.Slopes(k, kink);
        return Math.Min((Vec.Clip(last, left, right) - Y[k]) / (kink - z), stiffness);
    }

    /// <summary>B = (λ/|c|)(I − ½(qeᵀ + eqᵀ)), where e = c/|c|, and q is y/λ within the unit ball.</summary>
    private void LineariseBlock(int b, double stiffness)
    {
        ReadOnlySpan<double> c = rows.AsSpan(b * block, block);
        Span<double> y = Y.Slice(b * block, block), root = roots.AsSpan(b * block * block, block * block);
        double lam = outer.CoreWeight * outer.Radial!.Penalty.Lam[b], norm = Vec.Norm(c);
        bool isAtKink = stiffness * norm <= lam;
        double curvature = lam == 0 ? 0 : isAtKink ? stiffness : lam / norm;
        double cross = isAtKink || lam == 0 ? 0 : 1 / (2 * norm * Math.Max(Vec.Norm(y), lam));
        for (int i = 0; i < block; i++)
        {
            for (int j = i; j < block; j++)
            {
                // Cholesky's method, a row at a time.
                double entry = (i == j ? 1 + Finish.BlockRidge : 0) - cross * (y[i] * c[j] + c[i] * y[j]);
                for (int k = 0; k < i; k++)
                    entry -= root[k * block + i] * root[k * block + j];
                root[i * block + j] = i == j
                    ? Math.Sqrt(Math.Max(entry, Finish.BlockRidge))
                    : entry / root[i * block + i];
            }
        }

        Vec.Scale(Math.Sqrt(curvature), root);
        Vec.Scale(curvature, c, y);
    }
}
