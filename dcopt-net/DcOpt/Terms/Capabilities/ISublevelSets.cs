namespace DcOpt;

/// <summary>A term whose sublevel sets can have an exact projection, and then need no multiplier.</summary>
internal interface ISublevelSets
{
    /// <summary>The set where this term is at most the level; null if it has no exact projection.</summary>
    Indicator? SublevelSet(double level);
}
