namespace DcOpt;

/// <summary>
/// Minimises f plus a convex quadratic. That takes one solve if the matrix is exact, and otherwise some steps of
/// conjugate gradients (Fletcher and Reeves 1964), each with one gradient of f if it is quadratic or nearly so.
/// </summary>
/// <param name="smooth">f.</param>
/// <param name="x">The array that holds x.</param>
/// <param name="reduction">The steps end once the residual has fallen by this factor.</param>
/// <param name="maxSteps">Or after so many.</param>
internal sealed class PrimalStep(TermSum smooth, double[] x, double reduction, int maxSteps)
{
    // Unless f is quadratic, a trial within this factor of the best length is taken, and grows by at most the second.
    private const double NearBest = 1.3, MostGrowth = 2;

    // A trial outside the domain of f is shortened by this factor, at most so often.
    private const double Shortening = 0.25;
    private const int MaxShortenings = 30;

    // Seeing that one step was enough costs a solve, so that is then taken on trust so many times.
    private const int TrustedSteps = 3;

    private readonly double[] changes = new double[Workers.MaxParts];
    private double[] direction = [], trial = [], change = [], ofRest = [];

    // The length of the last step, where the next trial goes.
    private double length;
    private int trusted;

    public double[] X => x;

    /// <summary>∇f(x).</summary>
    public double[] Gradient { get; } = new double[x.Length];

    /// <summary>f(x).</summary>
    public double Value { get; private set; }

    public void Start(ReadOnlySpan<double> x0)
    {
        x0.CopyTo(x);
        Value = smooth.Gradient(x, Gradient);
        length = 1;
        trusted = 0;
    }

    /// <summary>False if there is no step.</summary>
    /// <param name="matrix">The Hessian of the sum.</param>
    /// <param name="residual">Minus its gradient, which is overwritten.</param>
    /// <param name="move">Unless empty, it receives the step, which x itself shows only to its rounding.</param>
    public bool Take(IStepMatrix matrix, double[] residual, Span<double> move = default)
    {
        move.Clear();
        if (!matrix.IsExact)
            return Iterate(matrix, residual, move);
        if (!matrix.Solve(residual))
            return false;
        residual.AsSpan(0, move.Length).CopyTo(move);
        if (double.IsNaN(smooth.UniformCurvature))
        {
            Vec.AddScaled(1, residual, x);
            Value = smooth.Gradient(x, Gradient);
            return double.IsFinite(Value);
        }

        int parts = Stencil.PartsFor(x.Length);
        Workers.Run(new UniformMove(residual, smooth.UniformCurvature, x, Gradient, changes), parts);
        Value += Vec.Sum(changes.AsSpan(0, parts));
        return double.IsFinite(Value);
    }

    private bool Iterate(IStepMatrix matrix, double[] residual, Span<double> move)
    {
        Vec.Grow(ref direction, x.Length);
        Vec.Grow(ref trial, x.Length);
        Vec.Grow(ref change, x.Length);
        Vec.Grow(ref ofRest, x.Length);
        int allowed = trusted-- > 0 ? 1 : maxSteps;
        double goal = 0, last = 0;
        for (int step = 0; step < allowed && !SolveScope.ShouldStop(); step++)
        {
            residual.CopyTo(trial, 0);
            if (!matrix.Solve(trial))
                return false;
            double squares = Vec.Dot(residual, trial);
            goal = step == 0 ? reduction * reduction * squares : goal;
            if (squares <= goal)
            {
                trusted = step == 1 ? TrustedSteps : 0;
                break;
            }

            if (step == 0)
                (direction, trial) = (trial, direction);
            else
                Vec.Step(trial, squares / last, direction, direction);
            last = squares;
            if (!Move(matrix, residual, step == 0 ? squares : Vec.Dot(direction, residual), step == allowed - 1))
                return false;
            Vec.AddScaled(length, direction.AsSpan(0, move.Length), move);
        }

        return true;
    }

    /// <summary>Goes to the least point along the direction, by the curvature that one trial shows.</summary>
    private bool Move(IStepMatrix matrix, double[] residual, double descent, bool isLast)
    {
        if (!isLast)
            matrix.MultiplyByRest(direction, ofRest);
        double restCurvature = isLast ? matrix.CurvatureOfRest(direction, ofRest) : Vec.Dot(direction, ofRest);
        double tried = smooth.IsQuadratic || !(length > 0) ? 1 : length;
        var (value, curvature) = Try(ref tried);
        length = descent / (Math.Max(curvature, 0) + restCurvature);
        if (smooth.IsQuadratic)
        {
            value = Value + length * (Vec.Dot(direction, Gradient) + length * curvature / 2);
        }
        else
        {
            if (length > NearBest * tried || tried > NearBest * length)
            {
                tried = Math.Min(length, MostGrowth * tried);
                (value, _) = Try(ref tried);
            }

            length = tried;
        }

        if (!double.IsFinite(value + curvature))
            return false;
        Value = value;
        Vec.AddScaled(length, direction, x);
        Vec.AddScaled(length / tried, change, Gradient);
        if (isLast)
            return true;
        Vec.AddScaled(-length / tried, change, residual);
        Vec.AddScaled(-length, ofRest, residual);
        return true;
    }

    /// <summary>
    /// f at a step, and the curvature up to it. It leaves the change of the gradient, and shortens the step until all
    /// are finite.
    /// </summary>
    private (double Value, double Curvature) Try(ref double step)
    {
        for (int shortenings = 0; shortenings < MaxShortenings && step > 0; shortenings++, step *= Shortening)
        {
            Vec.Step(x, step, direction, trial);
            double value = smooth.GradientAside(trial, change);
            Vec.Subtract(change, Gradient, change);
            double curvature = Vec.Dot(direction, change) / step;
            if (double.IsFinite(value + curvature))
                return (value, curvature);
        }

        return (double.NaN, double.NaN);
    }

    /// <summary>
    /// Moves x and the gradient of a uniform quadratic, and notes the change of its value in each part.
    /// </summary>
    private readonly record struct UniformMove(
        double[] Step, double Curvature, double[] X, double[] Gradient, double[] Changes) : IJob
    {
        public void Run(int part, int parts)
        {
            var (start, end) = Workers.Range(X.Length, part, parts);
            Span<double> step = Step.AsSpan(start..end), gradient = Gradient.AsSpan(start..end);
            Changes[part] = Vec.Dot(step, gradient) + Curvature * Vec.Dot(step, step) / 2;
            Vec.AddScaled(1, step, X.AsSpan(start..end));
            Vec.AddScaled(Curvature, step, gradient);
        }
    }
}
