namespace DcOpt;

/// <summary>
/// Predictor and corrector steps (Mehrotra 1992) for ℓ1 norms of banded rows, each in linear time as in ℓ1 trend
/// filtering (Kim, Koh, Boyd and Gorinevsky 2009). The Newton system is solved for x, not for the multipliers, so it
/// takes zero weights and any number of bands. The ℓ1 norm of x is one more band, and so is each side of the box, as a
/// penalty too steep to cross.
/// </summary>
internal sealed class BandedNewton : IChainSolver
{
    // Smoothing solves before the first step; each saves about two steps.
    private const int SmoothingSolves = 2;

    private const int MaxSteps = 200;
    private const double ShareToBoundary = 0.99;

    // A step is refined while its residual is above this share of the loss's gradient.
    private const double RefinedShare = 1e-9;
    private const int MaxRefinements = 6;

    // As shares of the rounding of the rows: a sum of products that is as good as none, and one that ends the steps.
    private const double FewRoundings = 0.1, LeastRoundings = 1e-4;

    // An entry without a weight gets this share of a row's slope over the size of x, as the minimum may be flat.
    private const double Damping = 1e-12;

    // The margin of a start at which every row is zero.
    private const double LeastMargin = 1e-100;

    // The penalty for a bound is this many times steeper than anything that could push against it.
    private const double BoundMargin = 4;

    // An entry is at a kink if its relative distance is below this share of its multiplier's slack.
    private const double SnapShare = 1e-3;

    private readonly ChainModel model;

    // The sides of the box that bound anything, each with the direction that leaves it.
    private readonly (double[] Bounds, double Outward)[] sides;

    // The bands, then the ℓ1 norm if there is one, then the sides.
    private readonly KinkedRows[] blocks;
    private readonly BandedRows[] matrices;
    private readonly double[][] rowWeights;
    private readonly BandedFactor factor;

    // The linear part of the bounds' penalties, and the most that the bands push each entry.
    private readonly double[] linear, pushes;
    private readonly double[] point, step, residual;

    // The sum of the products, the model's value, the sum of the magnitudes in the bands, and the size of x.
    private double gap, value, steepness, size;
    private int steps;

    public BandedNewton(ChainModel model)
    {
        this.model = model;
        sides = model.Box is { } box ? [(box.Lower, -1), (box.Upper, 1)] : [];
        sides = Array.FindAll(sides, side => Array.Exists(side.Bounds, double.IsFinite));
        int extra = (model.HasSparsity ? 1 : 0) + sides.Length;
        int[] widths = [.. model.Chain.Bands.Select(band => band.Width), .. Enumerable.Repeat(1, extra)];
        blocks = [.. widths.Select(width => new KinkedRows(model.Size, width))];
        matrices = [.. blocks.Select(block => block.Matrix)];
        rowWeights = [.. blocks.Select(block => block.Weights)];
        factor = new(model.Size, widths.Max());
        point = new double[model.Size + BandedRows.Padding];
        step = new double[point.Length];
        residual = new double[point.Length];
        linear = new double[point.Length];
        pushes = new double[point.Length];
    }

    private int BandCount => model.Strengths.Length;

    private int Pairs => blocks.Length * blocks[0].Pairs;

    public void Start()
    {
        LoadBands();
        LoadEntries();
        steps = 0;
        model.Centres.CopyTo(point, 0);
        for (int solve = 0; solve < SmoothingSolves; solve++)
        {
            StartRows();
            Factor();
            Solve(null);
            Vec.AddScaled(1, step, point);
        }

        StartRows();
        gap = MoveRows(0);
    }

    public double Advance(Span<double> x)
    {
        Factor();
        var (fall, secondOrder) = Solve(null);
        double share = 1 / Math.Max(fall, 1);
        double predicted = 1 - share + share * share * secondOrder / gap;
        fall = Refine(Solve(Math.Pow(predicted, 3) * gap / Pairs).Fall);
        share = ShareToBoundary / Math.Max(fall, ShareToBoundary);
        bool isSound = share > 0 && Vec.IsFinite(step);
        if (isSound)
        {
            Vec.AddScaled(share, step, point);
            gap = MoveRows(share);
            Evaluate();
        }

        Present(x);
        double roundings = gap / Math.Max(Vec.Epsilon * steepness * size, LeastMargin * Pairs);
        if (!isSound || !(roundings > LeastRoundings) || ++steps >= MaxSteps)
            return 0;

        // Under a huge strength the rounding of the rows is all that is left of the value.
        return roundings < FewRoundings ? Vec.Epsilon * roundings : gap / Math.Max(value, gap);
    }

    public void WriteMultipliers(ReadOnlySpan<double> x, Span<double> multipliers)
    {
        for (int b = 0; b < BandCount; b++)
        {
            Band band = model.Chain.Bands[b];
            for (int p = 0; p < x.Length; p++)
            {
                if (band.RowAt(p) is >= 0 and int row)
                    multipliers[band.Coupling.Offset + row] = model.Strengths[b][p] * blocks[b].Multipliers[p];
            }
        }
    }

    /// <summary>Each row is multiplied by its strength.</summary>
    private void LoadBands()
    {
        pushes.AsSpan().Clear();
        for (int b = 0; b < BandCount; b++)
        {
            Band band = model.Chain.Bands[b];
            for (int p = 0; p < model.Size; p++)
            {
                double strength = band.RowAt(p) < 0 ? 0 : model.Strengths[b][p];
                blocks[b].Constants[p] = strength * band.Constants[p];
                for (int k = 0; k < band.Width; k++)
                    pushes[p + k] += Math.Abs(matrices[b].Diagonals[k][p] = strength * band.Diagonals[k][p]);
            }
        }

        steepness = Vec.Sum(pushes);
    }

    /// <summary>The penalty for a bound is half its slope times |x − bound| ± (x − bound).</summary>
    private void LoadEntries()
    {
        int next = BandCount;
        for (int p = 0; model.HasSparsity && p < model.Size; p++)
            matrices[next].Diagonals[0][p] = model.Sparsity[p];
        next += model.HasSparsity ? 1 : 0;
        linear.AsSpan().Clear();
        foreach (var (bounds, outward) in sides)
        {
            KinkedRows block = blocks[next++];
            for (int p = 0; p < model.Size; p++)
            {
                if (!double.IsFinite(bounds[p]))
                    continue;
                double pull = model.Weights[p] * Math.Max(outward * (model.Centres[p] - bounds[p]), 0);
                double half = BoundMargin / 2 * (pull + pushes[p] + model.Sparsity[p]);
                block.Matrix.Diagonals[0][p] = half;
                block.Constants[p] = -half * bounds[p];
                linear[p] += outward * half;
            }
        }
    }

    /// <summary>Evaluates the rows, and the model without the box.</summary>
    private double Evaluate()
    {
        double norms = 0;
        for (int b = 0; b < blocks.Length; b++)
        {
            double norm = blocks[b].Evaluate(point);
            norms += b < blocks.Length - sides.Length ? norm : 0;
        }

        Broadcast weights = model.Weights;
        double squares = 0;
        for (int p = 0; p < model.Size; p++)
            squares += weights[p] * (point[p] - model.Centres[p]) * (point[p] - model.Centres[p]);
        value = norms + squares / 2;
        size = Math.Max(Vec.MaxAbs(point), Vec.MaxAbs(model.Centres));
        return norms;
    }

    private void StartRows()
    {
        double norms = Evaluate() + Vec.Epsilon * steepness * size;
        foreach (KinkedRows block in blocks)
            block.Start(Math.Max(norms / model.Size, LeastMargin));
    }

    private double MoveRows(double share)
    {
        double products = 0;
        foreach (KinkedRows block in blocks)
            products += block.Move(share);
        return products;
    }

    private void Factor()
    {
        factor.Reset(model.Weights, size > 0 ? Damping * steepness / (model.Size * size) : 0);
        factor.Add(matrices, rowWeights);
    }

    /// <summary>The corrector for this μ, or without one the predictor.</summary>
    private (double Fall, double SecondOrder) Solve(double? mu)
    {
        Broadcast weights = model.Weights;
        for (int p = 0; p < model.Size; p++)
            step[p] = weights[p] * (model.Centres[p] - point[p]) - linear[p];
        foreach (KinkedRows block in blocks)
        {
            if (mu is double target)
                block.Correct(target, step);
            else
                block.Predict(step);
        }

        factor.Solve(step);
        return Follow(step, isCorrection: false);
    }

    /// <summary>Huge weights magnify the rounding of the step in the multipliers, which refinement takes out.</summary>
    private double Refine(double fall)
    {
        Broadcast weights = model.Weights;
        for (int pass = 0; pass < MaxRefinements; pass++)
        {
            for (int p = 0; p < model.Size; p++)
                residual[p] = weights[p] * (model.Centres[p] - point[p] - step[p]) - linear[p];
            double allowed = RefinedShare * Vec.MaxAbs(residual);
            foreach (KinkedRows block in blocks)
                block.SubtractPull(residual);
            if (!(Vec.MaxAbs(residual) > allowed))
                break;
            factor.Solve(residual);
            Vec.AddScaled(1, residual, step);
            fall = Follow(residual, isCorrection: true).Fall;
        }

        return fall;
    }

    private (double Fall, double SecondOrder) Follow(double[] dx, bool isCorrection)
    {
        double fall = 0, secondOrder = 0;
        foreach (KinkedRows block in blocks)
        {
            var (blockFall, blockSecondOrder) = block.Follow(dx, isCorrection);
            fall = Math.Max(fall, blockFall);
            secondOrder += blockSecondOrder;
        }

        return (fall, secondOrder);
    }

    /// <summary>The iterate, with exact zeros and bounds where it tends to them.</summary>
    private void Present(Span<double> x)
    {
        point.AsSpan(0, x.Length).CopyTo(x);
        double reach = SnapShare * size;
        for (int b = BandCount; b < blocks.Length; b++)
        {
            int side = b - (blocks.Length - sides.Length);
            for (int p = 0; p < x.Length; p++)
            {
                double kink = side < 0 ? 0 : sides[side].Bounds[p];
                if (matrices[b].Diagonals[0][p] > 0 && Math.Abs(point[p] - kink) < reach * blocks[b].Slack(p))
                    x[p] = kink;
            }
        }

        model.Box?.Clip(x, x);
    }
}
