namespace DcOpt;

// Ways around a full decomposition, each for a caller that needs less of it, or that knows more of the matrix.
internal sealed partial class LeadingSvd
{
    // A single sweep pays while the order is at least this multiple of the width of the subspace.
    private const int OrderPerTrackedVector = 3;

    // The sweeps of a tracking step in which some vectors are new.
    private const int SweepsWhenWidened = 2;

    // The most sweeps of a tracking step.
    private const int MaxTrackingSweeps = 6;

    // Below this order a Gram matrix saves nothing.
    private const int LeastGramOrder = 24;

    // The Gram matrix shows no singular value below this share of the largest.
    private const double GramNoise = 1e-7;

    // It gives a triplet to about 13 digits down to this share of the largest value.
    private const double LeastGramShare = 5e-4;

    // Its entries lose no digits while the largest singular value is within this factor of 1.
    private const double GramRange = 1e120;

    // A proof may take so many products, and one more for each unit of the order.
    private const int BaseProofProducts = 20;

    private NormBound? proof;
    private Remainder? remainder;

    /// <summary>A singular value is only rounding error up to this share of the largest.</summary>
    public double NoiseShare => 4 * Vec.Epsilon * Math.Max(rows, columns);

    /// <summary>
    /// Follows the matrix from the last subspace, for an iteration that corrects its own errors: until the residual
    /// that its change has caused is down to a share, or for a single sweep if that is 1. False if that would not pay.
    /// </summary>
    public bool TryTrack(ReadOnlySpan<double> matrix, int wanted, double share)
    {
        int width = WidthFor(wanted);
        if (OrderPerTrackedVector * width > order)
            return false;
        SolveScope.ThrowIfCancelled();
        int leastSweeps = known < width ? SweepsWhenWidened : 1, measured = Math.Min(known, wanted);
        int mostSweeps = share < 1 ? MaxTrackingSweeps : leastSweeps;
        Seed(width, Math.Min(known, width));
        double goal = 0;
        for (int sweep = 0; sweep < mostSweeps; sweep++)
        {
            algebra.Multiply(right, false, matrix, true, width, rows, columns, images);
            if (sweep == 0 && share < 1)
                goal = share * LargestResidual(measured);
            if (sweep >= leastSweeps && LargestResidual(wanted) <= Math.Max(goal, Accuracy * Values[0]))
                break;
            UpdateTriplets(matrix, width);
        }

        return true;
    }

    /// <summary>
    /// All triplets from the eigenvectors of the smaller Gram matrix, at under half the cost of <see cref="Full"/>.
    /// The error of a triplet grows with the square of σ₁/σ, and values lost in rounding are given as upper bounds.
    /// </summary>
    public bool TryGram(ReadOnlySpan<double> matrix)
    {
        if (order < LeastGramOrder)
            return false;
        SolveScope.ThrowIfCancelled();
        Reserve(order);
        Vec.Grow(ref small, order * order);
        bool isTall = rows >= columns;
        algebra.Multiply(matrix, isTall, matrix, !isTall, order, order, Math.Max(rows, columns), small);
        algebra.SymmetricEigen(small, order, Values);
        Values.AsSpan().Reverse();
        double largest = Math.Sqrt(Values[0]);
        if (largest is not (> 1 / GramRange and < GramRange))
            return false;
        double[] shorter = isTall ? right : left, longer = isTall ? left : right;
        for (int i = 0; i < order; i++)
            small.AsSpan((order - 1 - i) * order, order).CopyTo(shorter.AsSpan(i * order));
        int length = Math.Max(rows, columns);
        algebra.Multiply(shorter, false, matrix, isTall, order, length, order, longer);
        for (int i = 0; i < order; i++)
        {
            Values[i] = Math.Max(Math.Sqrt(Math.Max(Values[i], 0)), GramNoise * largest);
            Vec.Scale(1 / Values[i], longer.AsSpan(i * length, length));
        }

        known = Count = order;
        return true;
    }

    /// <summary>
    /// Whether so many of the values found are large enough for <see cref="TryGram"/> to be accurate.
    /// </summary>
    public bool SuitsGram(int count) => count == 0 || Values[count - 1] >= LeastGramShare * Values[0];

    /// <summary>
    /// Finds every triplet above the noise. For a matrix of low rank, products with random vectors are enough; what
    /// their triplets leave of the matrix is measured.
    /// </summary>
    public void Whole(ReadOnlySpan<double> matrix, int likelyRank)
    {
        for (int width = WidthFor(likelyRank); OrderPerVector * width <= order; width *= 2)
        {
            SolveScope.ThrowIfCancelled();
            Seed(width, reused: 0);
            algebra.Multiply(right, false, matrix, true, width, rows, columns, images);
            UpdateTriplets(matrix, width);
            double noise = NoiseShare * Values[0];
            if (Values[width - 1] <= noise && DistanceFrom(matrix) <= noise)
                return;
        }

        Full(matrix);
    }

    /// <summary>
    /// Proves that the matrix stretches nothing by more than the bound outside so many right vectors.
    /// </summary>
    public unsafe bool IsRestBelow(ReadOnlySpan<double> matrix, int kept, double bound)
    {
        fixed (double* entries = matrix)
        {
            remainder ??= new(this, rows, columns);
            remainder.Aim(entries, kept);
            return (proof ??= new(columns, mayTimeOut: false)).Holds(remainder, bound, BaseProofProducts + order);
        }
    }

    /// <summary>The Frobenius distance of the matrix from the sum of the triplets, a few rows at a time.</summary>
    private double DistanceFrom(ReadOnlySpan<double> matrix)
    {
        Decompositions.Transpose(left, Count, rows, images);
        for (int i = 0; i < rows; i++)
            Vec.Multiply(images.AsSpan(i * Count, Count), Values.AsSpan(0, Count), images.AsSpan(i * Count, Count));
        double squares = 0, unit = Values[0] > 0 ? Values[0] : 1;
        for (int first = 0; first < rows; first += Count)
        {
            int height = Math.Min(Count, rows - first);
            Span<double> block = copy.AsSpan(0, height * columns);
            algebra.Multiply(images.AsSpan(first * Count), false, right, false, height, columns, Count, block);
            Vec.Subtract(block, matrix.Slice(first * columns, block.Length), block);
            squares += Math.Pow(Vec.Norm(block) / unit, 2);
        }

        return unit * Math.Sqrt(squares);
    }

    /// <summary>EᵀE, where E is a matrix without its action on the leading right vectors.</summary>
    private sealed unsafe class Remainder(LeadingSvd svd, int rows, int columns) : ISymmetricOperator
    {
        private readonly double[] outside = new double[columns];
        private double* matrix;
        private int kept;

        public void Aim(double* entries, int count)
        {
            matrix = entries;
            kept = count;
        }

        public void Multiply(ReadOnlySpan<double> v, Span<double> result)
        {
            v.CopyTo(outside);
            Deflate(outside);
            result.Clear();
            for (int i = 0; i < rows; i++)
            {
                var row = new ReadOnlySpan<double>(matrix + (long)i * columns, columns);
                Vec.AddScaled(Vec.Dot(row, outside), row, result);
            }

            Deflate(result);
        }

        private void Deflate(Span<double> v)
        {
            for (int k = 0; k < kept; k++)
                Vec.AddScaled(-Vec.Dot(svd.Right(k), v), svd.Right(k), v);
        }
    }
}
