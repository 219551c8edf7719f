namespace DcOpt;

/// <summary>
/// L-BFGS on the fixed-point residual, with a line search on the forward-backward envelope: PANOC (Stella,
/// Themelis, Sopasakis and Patrinos 2017), with the step size checked at every trial as in De Marchi and Themelis (2022).
/// </summary>
internal sealed class Panoc(IObjective objective, ProxPart simple, int size) : Method(size)
{
    private const double Safety = 0.95, Decrease = 0.01;

    private readonly Lbfgs memory = new(size);
    private readonly Probes probes = new(size, simple.Box);
    private readonly double[] direction = new double[size], forward = new double[size];
    private State current = new(size), trial = new(size);
    private double step = double.NaN, sharpest, noise;
    private int steps;

    public override int Patience => 200;

    /// <summary>Whether a new start keeps the step size, because the objective has barely changed.</summary>
    public bool KeepsStep { get; init; }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        x0.CopyTo(current.Point);
        current.Value = objective.Gradient(current.Point, current.Gradient);
        Value = current.Value + simple.Value(X);
        memory.Clear();
        (steps, sharpest) = (0, 0);
        if (double.IsFinite(current.Value) && (!KeepsStep || double.IsNaN(step)))
            step = 1 / probes.FirstLipschitz(objective, X, current.Gradient);
    }

    public override Progress Step()
    {
        if (!double.IsFinite(current.Value) || !Vec.IsFinite(current.Gradient))
            return Progress.NonFinite;
        bool moved = steps++ == 0 ? Backtrack(safety: 1) : Advance();
        if (!moved)
            return Progress.Stalled;
        current.Landing.CopyTo(X, 0);
        Value = current.LandingValue + current.Penalty;
        return Report(Vec.MaxDistance(current.Point, current.Landing) / step);
    }

    /// <summary>Shortens the step until the descent lemma holds at the current point.</summary>
    private bool Backtrack(double safety)
    {
        for (int attempt = 0; attempt < 200 && !SolveScope.ShouldStop(); attempt++, step /= 2)
        {
            Land(current);
            if (Holds(current, safety))
                return true;
        }

        return false;
    }

    private bool Advance()
    {
        if (steps % 10 == 0 || memory.Count == 0 && steps > 3)
        {
            // No step has met the curvature that the step size guards against, and values can still show if one does.
            bool relax = sharpest * step < 0.05 && Residual * Residual * step > 1e3 * noise;
            sharpest = 0;
            if (relax)
            {
                memory.Clear();
                step *= 4;
                if (!Backtrack(Safety))
                    return false;
            }
        }

        Vec.Subtract(current.Landing, current.Point, direction);
        double squares = Vec.Dot(direction, direction);
        if (memory.Count > 0)
            memory.Apply(direction, []);
        for (double share = memory.Count > 0 ? 1 : 0; ; share = share > 0.02 ? share / 3 : 0)
        {
            Vec.Step(current.Point, 1, direction, trial.Point);
            Vec.Scale(share, trial.Point);
            Vec.AddScaled(1 - share, current.Landing, trial.Point);
            simple.Box?.Clip(trial.Point, trial.Point);
            trial.Value = objective.Gradient(trial.Point, trial.Gradient);
            if (!double.IsFinite(trial.Value) || !Vec.IsFinite(trial.Gradient))
            {
                if (share == 0)
                    return false;
                continue;
            }

            Land(trial);
            double gain = current.Envelope - trial.Envelope;
            bool better = gain >= Decrease * squares / step + noise || (gain >= -noise && Vec.SquaredDistance(trial.Point, trial.Landing) < 4 * squares);
            if (share > 0 && !better)
                continue;
            bool holds = Holds(trial, Safety);
            if (!holds && share > 0.2)
                continue;
            if (holds)
                Learn();
            if (holds || share == 0)
                (current, trial) = (trial, current);
            if (holds)
                return true;
            memory.Clear();
            step /= 2;
            return Backtrack(Safety);
        }
    }

    private void Learn()
    {
        Span<double> moved = memory.Step, change = memory.Change;
        Vec.Subtract(trial.Point, current.Point, moved);
        double squares = Vec.Dot(moved, moved);
        if (squares > 0)
            sharpest = Math.Max(sharpest, Math.Sqrt(Vec.SquaredDistance(trial.Gradient, current.Gradient) / squares));
        Vec.Subtract(trial.Landing, current.Landing, change);
        Vec.Subtract(moved, change, change);
        memory.TryKeep();
    }

    /// <summary>The forward-backward step from a point, and the envelope there.</summary>
    private void Land(State state)
    {
        Vec.Step(state.Point, -step, state.Gradient, forward);
        simple.Prox(forward, step, state.Landing);
        Vec.Subtract(state.Landing, state.Point, forward);
        (state.Linear, state.Squares, state.Penalty) = (Vec.Dot(state.Gradient, forward), Vec.Dot(forward, forward), simple.Value(state.Landing));
        state.Envelope = state.Value + state.Linear + state.Squares / (2 * step) + state.Penalty;
        noise = 1e-13 * (Math.Abs(state.Value) + Math.Abs(state.Penalty)) + 1e-14 * Vec.Norm(state.Gradient) * Vec.Norm(state.Point);
    }

    private bool Holds(State state, double safety)
    {
        state.LandingValue = objective.Value(state.Landing);
        double rise = state.LandingValue - state.Value - state.Linear, allowed = safety * state.Squares / (2 * step);
        if (rise > 10 * noise && rise <= allowed)
            sharpest = Math.Max(sharpest, 2 * rise / state.Squares);
        return rise <= allowed * (1 + 1e-9) + noise;
    }

    private sealed class State(int size)
    {
        public readonly double[] Point = new double[size], Gradient = new double[size], Landing = new double[size];
        public double Value, LandingValue, Penalty, Linear, Squares, Envelope;
    }
}
