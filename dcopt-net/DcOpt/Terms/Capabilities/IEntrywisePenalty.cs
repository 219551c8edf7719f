namespace DcOpt;

/// <summary>A term of the form Σ p(|xⱼ|), so that methods can work on one coordinate at a time.</summary>
internal interface IEntrywisePenalty
{
    /// <summary>The profile p with its strengths. It is a class, since inner loops call it for each entry.</summary>
    ScalarPenalty Penalty { get; }
}
