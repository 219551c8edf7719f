using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// The sums of squares of blocks of a form, as <see cref="SquareSums"/> finds them. Its argument is the whole atom that
/// the form reads. It keeps the diagonal of the weighted Hessian.
/// </summary>
/// <param name="form">Each of its blocks is a run of slots times one weight, plus offsets.</param>
/// <param name="firstSlot">The first slot of that atom.</param>
/// <param name="width">The rows in a block.</param>
internal sealed unsafe class SquareSumPrimitive(AffineForm form, int firstSlot, int width) : Primitive
{
    private readonly int[] starts =
        [.. Enumerable.Range(0, form.Size / width).Select(block => form.Slot(block * width) - firstSlot)];

    private readonly double weight = form.CommonWeight;

    // Equal offsets are stored for one block only.
    private readonly double[] offsets = form.Offsets ?? Vec.Filled(width, form.CommonOffset);
    private readonly int offsetStride = form.Offsets is null ? 0 : width;

    public override long Room(TapeStep step) => step.A.Size;

    public override long Work(TapeStep step) => 2L * form.Size;

    /// <summary>One of the squares.</summary>
    public double SquareAt(Ports at, int row)
    {
        double entry = weight * at.A[form.Slot(row) - firstSlot] + form.Offset(row);
        return entry * entry;
    }

    [MethodImpl(Kernels.Optimised)]
    public override void Evaluate(Ports at)
    {
        Span<double> sums = at.Y;
        fixed (double* cells = at.A, shifts = offsets)
        {
            for (int block = 0; block < sums.Length; block++)
            {
                double* u = cells + starts[block], shift = shifts + block * offsetStride;
                Vector<double> lanes = default;
                int k = 0;
                for (; k <= width - Vector<double>.Count; k += Vector<double>.Count)
                {
                    Vector<double> entries = weight * Vector.Load(u + k) + Vector.Load(shift + k);
                    lanes += entries * entries;
                }

                double sum = Vector.Sum(lanes);
                for (; k < width; k++)
                    sum += (weight * u[k] + shift[k]) * (weight * u[k] + shift[k]);
                sums[block] = sum;
            }
        }
    }

    public override void Push(Ports at, Ports tangents)
    {
        for (int block = 0; block < starts.Length; block++)
        {
            Span<double> move = Block(tangents.A, block);
            double along = weight * Vec.Dot(Block(at.A, block), move) + Vec.Dot(Offsets(block), move);
            tangents.Y[block] = 2 * weight * along;
        }
    }

    public override void Pull(Ports at, Ports adjoints)
    {
        Span<double> seeds = adjoints.Y;
        for (int block = 0; block < seeds.Length; block++)
        {
            if (seeds[block] != 0)
                AddSlopes(at, block, seeds[block], Block(adjoints.A, block));
        }
    }

    public override void Weigh(Ports at, Ports adjoints)
    {
        Span<double> diagonal = Diagonal(at), seeds = adjoints.Y;
        diagonal.Clear();
        for (int block = 0; block < seeds.Length; block++)
        {
            foreach (ref double entry in seeds[block] == 0 ? [] : Block(diagonal, block))
                entry += 2 * weight * weight * seeds[block];
        }
    }

    public override void Curve(Ports at, Ports adjoints, Ports tangents, Ports sums) =>
        ChainRule.AddProducts(1, Diagonal(at), tangents.A, sums.A);

    public override int SlopesPerValue(TapeStep step) => width;

    public override int SlopeCell(TapeStep step, int value, int k) => step.A.First + starts[value] + k;

    public override void WriteSlopes(Ports at, Ports probe, Span<double> slopes)
    {
        slopes.Clear();
        for (int block = 0; block < starts.Length; block++)
            AddSlopes(at, block, 1, slopes.Slice(block * width, width));
    }

    public override long PairCount(TapeStep step) => step.A.Size;

    public override void ForEachPair(TapeStep step, Action<int, int?> visit)
    {
        for (int cell = step.A.First; cell < step.A.First + step.A.Size; cell++)
            visit(cell, null);
    }

    public override void WriteCurvatures(Ports at, Ports adjoints, Ports tangents, Ports sums, Span<double> result) =>
        Diagonal(at).CopyTo(result);

    private static Span<double> Diagonal(Ports at) => at.Kept[..at.Step.A.Size];

    private Span<double> Block(Span<double> cells, int block) => cells.Slice(starts[block], width);

    private Span<double> Offsets(int block) => offsets.AsSpan(block * offsetStride, width);

    [MethodImpl(Kernels.Optimised)]
    private void AddSlopes(Ports at, int block, double seed, Span<double> target)
    {
        fixed (double* u = Block(at.A, block), shift = Offsets(block), sum = target)
        {
            double factor = 2 * weight * seed;
            int k = 0;
            for (; k <= width - Vector<double>.Count; k += Vector<double>.Count)
                (Vector.Load(sum + k) + factor * (weight * Vector.Load(u + k) + Vector.Load(shift + k))).Store(sum + k);
            for (; k < width; k++)
                sum[k] += factor * (weight * u[k] + shift[k]);
        }
    }
}
