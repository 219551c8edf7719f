using static DcOpt.CompletionSettings;

namespace DcOpt;

/// <summary>
/// Half a sweep of alternating least squares. Each row a of one factor takes a few conjugate gradient steps on
/// ½ Σⱼ wⱼ(a·bⱼ − mⱼ)² + ½ Σₖ ωₖaₖ², which cost no more than the rank for each entry (Takács, Pilászy and Tikk 2011).
/// </summary>
internal sealed unsafe class RowFits(SeenEntries seen)
{
    // A row's work arrays of the length of the rank: its residual, a direction, and a product.
    private const int VectorsPerRow = 3;

    // Keeps the work arrays of two threads out of one cache line.
    private const int Padding = 16;

    private readonly int longestRow = Enumerable.Range(0, seen.Rows).Max(i => seen.Starts[i + 1] - seen.Starts[i]);
    private double[] squares = [], diagonals = [], work = [];

    /// <summary>
    /// Row i, column k: Σⱼ wᵢⱼbⱼₖ², the curvature of the distance along that entry of the own factor.
    /// </summary>
    public double[] Curvatures(double[] other, int rank)
    {
        Vec.Grow(ref squares, (long)seen.Columns * rank);
        Vec.Grow(ref diagonals, (long)seen.Rows * rank);
        ReadOnlySpan<double> block = other.AsSpan(0, seen.Columns * rank);
        Vec.Multiply(block, block, squares.AsSpan(0, block.Length));
        seen.Multiply(seen.Weights, squares, rank, diagonals);
        return diagonals;
    }

    /// <summary>Improves every row of the own factor, for the other and the ridges ω.</summary>
    public void Improve(double[] own, double[] other, double[] ridges, int rank)
    {
        Curvatures(other, rank);
        Vec.Grow(ref work, (long)Workers.MaxParts * WorkLength(rank));
        Workers.Run(new Job(this, own, other, ridges, rank), seen.PartsFor(rank, RowSteps));
    }

    private int WorkLength(int rank) => VectorsPerRow * rank + longestRow + Padding;

    private void ImproveRows(int part, int parts, double* own, double* other, double* ridges, int rank)
    {
        var (start, end) = seen.RowsOf(part, parts);
        fixed (double* scratch = work.AsSpan(part * WorkLength(rank)), curvatures = diagonals)
        {
            for (int i = start; i < end; i++)
                ImproveRow(i, own + (nint)i * rank, other, ridges, curvatures + (nint)i * rank, rank, scratch);
        }
    }

    private void ImproveRow(
        int i, double* row, double* other, double* ridges, double* scales, int rank, double* scratch)
    {
        double* gradient = scratch, direction = gradient + rank, product = direction + rank, entries = product + rank;
        Apply(i, row, other, ridges, rank, entries, gradient, isAffine: true);
        for (int k = 0; k < rank; k++)
        {
            scales[k] = scales[k] + ridges[k] > 0 ? 1 / (scales[k] + ridges[k]) : 0;
            direction[k] = 0;
        }

        double previous = 0, goal = 0;
        for (int step = 0; step < RowSteps; step++)
        {
            double squaredNorm = 0;
            for (int k = 0; k < rank; k++)
                squaredNorm += scales[k] * gradient[k] * gradient[k];
            if (step == 0)
                goal = RowReduction * RowReduction * squaredNorm;
            if (!(squaredNorm > goal))
                return;
            double beta = step == 0 ? 0 : squaredNorm / previous;
            for (int k = 0; k < rank; k++)
                direction[k] = beta * direction[k] - scales[k] * gradient[k];
            Apply(i, direction, other, ridges, rank, entries, product, isAffine: false);
            double length = squaredNorm / Kernels.Dot(direction, product, rank);
            if (!double.IsFinite(length) || length <= 0)
                return;
            Kernels.AddScaled(length, direction, row, rank);
            Kernels.AddScaled(length, product, gradient, rank);
            previous = squaredNorm;
        }
    }

    /// <summary>
    /// The gradient of row i's problem at v if affine, and otherwise the product of its Hessian with v.
    /// </summary>
    private void Apply(
        int i, double* v, double* other, double* ridges, int rank, double* entries, double* result, bool isAffine)
    {
        ReadOnlySpan<double> weights = seen.Weights.AsSpan(seen.Starts[i]..seen.Starts[i + 1]);
        var row = new Span<double>(entries, weights.Length);
        GatherKernels.Dots(seen.IndicesOf(i), v, other, rank, entries);
        if (isAffine)
            Vec.Subtract(row, seen.Targets.AsSpan(seen.Starts[i], row.Length), row);
        Vec.Multiply(row, weights, row);
        GatherKernels.Combine(seen.IndicesOf(i), entries, other, rank, result);
        for (int k = 0; k < rank; k++)
            result[k] += ridges[k] * v[k];
    }

    private readonly struct Job(RowFits fits, double[] own, double[] other, double[] ridges, int rank) : IJob
    {
        public void Run(int part, int parts)
        {
            Workers.Checkpoint();
            fixed (double* rows = own, block = other, slopes = ridges)
                fits.ImproveRows(part, parts, rows, block, slopes, rank);
        }
    }
}
