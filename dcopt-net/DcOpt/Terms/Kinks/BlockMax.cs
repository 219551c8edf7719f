namespace DcOpt;

/// <summary>Σ w_b·max(block b), on consecutive blocks.</summary>
/// <param name="weights">One for all blocks, or one for each; none is negative.</param>
/// <param name="width">The entries in a block.</param>
internal sealed class BlockMax(Values weights, int width) : Term, IMaxOfPieces, IBlockwise
{
    // Without a separable cost every trial is a whole step, so only this many are made.
    private const int MaxCoupledTrials = 64;

    private readonly Values weights = weights.NonNegative(nameof(weights));
    private double[] trial = [], move = [];

    public int BlockSize { get; } = Require.AtLeast(width, 1);

    bool IMaxOfPieces.SuitsAnyProx => true;

    internal override Traits Traits => Traits.ConvexFunction | Traits.Prox | Traits.MaxOfAffine | Traits.Increasing;

    private int Count => Size / BlockSize;

    internal override double Value(ReadOnlySpan<double> x)
    {
        double sum = 0;
        for (int b = 0; b < Count; b++)
            sum += weights[b] * x[Top(b, x)];
        return sum;
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double sum = 0;
        gradient.Clear();
        for (int b = 0; b < Count; b++)
        {
            int top = Top(b, x);
            gradient[top] = weights[b];
            sum += weights[b] * x[top];
        }

        return sum;
    }

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        for (int b = 0; b < Count; b++)
        {
            int first = b * BlockSize;
            double level = Level(v.Slice(first, BlockSize), step * weights[b]);
            for (int j = first; j < first + BlockSize; j++)
                u[j] = Math.Min(v[j], level);
        }
    }

    void IBlockwise.Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness)
    {
        double level = Level(v, step * weights[block]);
        for (int j = 0; j < v.Length; j++)
            stiffness.Diagonal[j] = v[j] > level ? 1 : 0;
        stiffness.PoolMarked();
    }

    /// <summary>Each block picks its own piece, with eta bounding its own gap.</summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        double value = Gradient(x, slope);
        var (blocks, rivals) = ShareAmongRivals(x, eta);
        if (blocks == 0)
            return true;
        if (judge.IsSeparable || rivals <= MaxCoupledTrials)
        {
            TryEachRival(x, judge, slope);
            return judge.IsSeparable || blocks == 1;
        }

        // The pieces that a step brings to the top are those that it favours.
        judge.Move(trial, move);
        Vec.AddScaled(1, x, move);
        for (int b = 0; b < Count; b++)
        {
            for (int j = b * BlockSize; j < (b + 1) * BlockSize; j++)
                move[j] = trial[j] > 0 ? move[j] : double.NegativeInfinity;
        }

        Gradient(move, trial);
        if (judge.Cost(trial, value - Vec.Dot(trial, x)) < judge.Cost(slope, 0))
            trial.CopyTo(slope);
        return false;
    }

    private protected override void Prepare(Binding binding)
    {
        Require.That(Size % BlockSize == 0, $"Blocks of {BlockSize} do not divide the {Size} entries of {Name}.");
        if (!weights.IsScalar)
            Require.Length(weights.Span.Length, Count, nameof(weights), "the number of blocks is");
        (trial, move) = (new double[Size], new double[Size]);
    }

    private static double Level(ReadOnlySpan<double> block, double cut) =>
        Ceiling.Find(block, block[Ceiling.IndexOfLargest(block)] - cut, cut, pull: 0);

    private int Top(int b, ReadOnlySpan<double> x) =>
        b * BlockSize + Ceiling.IndexOfLargest(x.Slice(b * BlockSize, BlockSize));

    /// <summary>
    /// Makes the trial the mean of the pieces within eta. Counts the blocks with a choice, and their other pieces.
    /// </summary>
    private (int Blocks, int Rivals) ShareAmongRivals(ReadOnlySpan<double> x, double eta)
    {
        int blocks = 0, rivals = 0;
        for (int b = 0; b < Count; b++)
        {
            double top = x[Top(b, x)];
            int near = 0;
            for (int j = b * BlockSize; j < (b + 1) * BlockSize; j++)
            {
                trial[j] = weights[b] * (top - x[j]) <= eta ? weights[b] : 0;
                near += trial[j] > 0 ? 1 : 0;
            }

            if (near <= 1)
                continue;
            Vec.Scale(1.0 / near, trial.AsSpan(b * BlockSize, BlockSize));
            blocks++;
            rivals += near - 1;
        }

        return (blocks, rivals);
    }

    private void TryEachRival(ReadOnlySpan<double> x, PieceJudge judge, Span<double> slope)
    {
        double cost = judge.IsSeparable ? 0 : judge.Cost(slope, 0), gap = 0;
        for (int b = 0; b < Count; b++)
        {
            double weight = weights[b];
            int top = Top(b, x), held = top;
            for (int j = b * BlockSize; j < (b + 1) * BlockSize; j++)
            {
                if (j == top || !(trial[j] > 0))
                    continue;
                double growth = weight * (x[held] - x[j]);
                (slope[held], slope[j]) = (0, weight);
                double next = judge.IsSeparable
                    ? cost + growth + CostOf(j, weight, judge) - CostOf(held, weight, judge)
                    : judge.Cost(slope, gap + growth);
                if (next < cost)
                    (held, cost, gap) = (j, next, gap + growth);
                else
                    (slope[held], slope[j]) = (weight, 0);
            }
        }
    }

    private static double CostOf(int j, double weight, PieceJudge judge) =>
        judge.CoordinateCost(j, weight) - judge.CoordinateCost(j, 0);
}
